"""`asktell-de check --twice`: whether one point gives one result, and what a seed does to that."""

from collections.abc import Mapping

from ..._core import MAX_SEED, Conditions
from ..._drive import SAME
from ..._study.study import Study
from ..console import table
from .check_point import Params
from .check_runs import Difference, Findings, Made, Runner, cell, data_of, difference, values_of

_DECLARE = "seed = { seed = true }"
_NOISY = (
    "The solver is noisy, so a search would pick its luckiest run. Declare that under\n"
    f"[variables], as {_DECLARE}, and pass @seed@ to the solver if it can take one."
)
_ROUNDING = "The runs differ only in their last digits, which does a search no harm."
_BESIDE = "The objective and the limits are the same, so this does a search no harm."
_SEED_USED = (
    "The solver uses {0}: the same one gives the same results, and another gives others.\n"
    "So designs can share random numbers, which saves runs."
)
_SEED_IGNORED = (
    "The solver does not use {0}, or not for all its random numbers: the same one gives\n"
    "other results. A search still works, but takes more runs. If the solver can take a seed,\n"
    "pass it @{0}@."
)
_SEED_IDLE = (
    "The results do not depend on {0}. If the solver is random, it always draws the same\n"
    "numbers, so pass it @{0}@. If it is not, remove {0} from [variables], which saves runs."
)


def findings(study: Study, runner: Runner, conditions: Conditions, params: Params) -> Findings:
    first, second = runner.run({"the first try": params, "the second try": params})
    data = data_of(first) | {"differences": None, "same": None, "uses_seed": None}
    if runner.failures:
        once = len(runner.failures) == 1
        blocks = [["The same point failed once, and worked once. Try retries under [solver]."]]
        return Findings(blocks * once, data | {"runs": list(map(data_of, runner.made))})

    differences = _differences(study, first, second)
    matters = _matter(study, differences)
    blocks = [_table(study, "Both runs worked", first, second, differences)]
    data |= {"same": not differences, "differences": _as_data(differences)}
    if not (name := conditions.seed_name):
        is_rounding = not any(map(_is_real, differences.values()))
        verdict = _NOISY if matters else _ROUNDING if is_rounding else _BESIDE
        blocks.append([verdict] if differences else [])
    elif matters:
        data["uses_seed"] = False
        blocks.append([_SEED_IGNORED.format(name)])
    else:  # a solver that is not random at all would repeat itself too
        other = params | {name: params[name] % MAX_SEED + 1}
        [third] = runner.run({f"{name} = {other[name]}": other})
        if not third.outcome.failed:
            changes = _differences(study, first, third)
            data["uses_seed"] = uses = _matter(study, changes)
            blocks.append(_table(study, f"A third run had {third.label}", first, third, changes))
            blocks.append([(_SEED_USED if uses else _SEED_IDLE).format(name)])
    return Findings(blocks, data | {"runs": list(map(data_of, runner.made))})


def _differences(study: Study, one: Made, other: Made) -> dict[str, Difference]:
    """Of the values that differ at all."""
    mine, theirs = values_of(study, one.outcome), values_of(study, other.outcome)
    found = {name: difference(mine[name], theirs[name]) for name in mine}
    return {name: each for name, each in found.items() if each.absolute != 0}


def _is_real(found: Difference) -> bool:
    return found.relative is None or found.relative > SAME


def _matter(study: Study, differences: Mapping[str, Difference]) -> bool:
    """An output such as a time may differ, and take no part in the objective or a limit."""
    used = {*study.objective.names, *(" ".join(text.split()) for text in study.objective.texts)}
    return any(_is_real(each) for name, each in differences.items() if name in used)


def _table(
    study: Study, title: str, one: Made, other: Made, differences: Mapping[str, Difference]
) -> list[str]:
    if not differences:
        return [f"{title}, and every output is the same."]
    mine, theirs = values_of(study, one.outcome), values_of(study, other.outcome)
    rows = [["", "first", "then", "difference"]]
    rows += [[n, cell(mine[n]), cell(theirs[n]), str(each)] for n, each in differences.items()]
    same = len(mine) - len(differences)
    rest = [f"  {same:,} other value{' is' if same == 1 else 's are'} the same."] * bool(same)
    return [f"{title}, and these differ", *table(rows), *rest]


def _as_data(differences: Mapping[str, Difference]) -> dict[str, dict[str, float | None]]:
    return {name: each._asdict() for name, each in differences.items()}
