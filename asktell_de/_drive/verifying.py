"""Running an answer again, on seeds and builds that had no part in choosing it."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from .._core import (
    MAX_SEED,
    CheckpointError,
    Internals,
    Ints,
    Optimizer,
    flag,
    whole_number,
)
from .._store import (
    JOURNAL,
    ChangedError,
    Result,
    Run,
    RunFolder,
    Series,
    as_lists,
    best_row,
    verifications_of,
)
from .answer_change import AnswerChange
from .loop import Interrupted
from .minimize import check_target, evaluating, exit_for
from .pairing import keep_dakota_order, model_of, recipe_in
from .side_runs import MAX_SIDE_RUNS, SideRuns
from .trial_counts import default_count, too_few
from .verification import Verification, refutation_by, verification_of
from .workers import Evaluates

_log = logging.getLogger("asktell_de")


def verify(
    func_or_evaluator: Callable[[Any], Any] | Evaluates,
    result: Result | Optimizer,
    *,
    count: int | None = None,
    workers: int = 1,
    seed: int | None = None,
    progress: bool = False,
    max_failures: int | None = None,
    store: bool = True,
) -> Verification:
    """Runs the best design again, in every case and on the last level, and says whether it holds.

    Args:
        func_or_evaluator, workers, progress, max_failures: As for `minimize`.
        result: What `minimize` returned, or an `Optimizer`. It is not changed.
        count: How many fresh seeds or builds to try. With neither, the answer is run once.
            The default is 100, or as many as can show the reliability, if those are at most 3,000.
        seed: Makes the choice of those repeatable. Otherwise each call draws others.
        store: If the result has a run folder, keep the runs there. They then serve a later
            `minimize`, and the same call resumes. Turn it off for another model than the search's.

    Raises:
        RunError: The function seems broken, since every run or too many in a row have failed.
        KeyboardInterrupt, SystemExit: As for `minimize`.
    """
    given = hasattr(func_or_evaluator, "submit")
    optimizer = result.optimizer if isinstance(result, Result) else result
    if not isinstance(optimizer, Optimizer):
        raise TypeError(
            f"verify needs the function and then minimize's result or an Optimizer, "
            f"not {result!r:.80}"
        )
    check_target("verify", func_or_evaluator, workers, given)
    count = default_count(optimizer) if count is None else whole_number("count", count, 1)
    progress = flag("progress", progress)
    if max_failures is not None:
        max_failures = whole_number("max_failures", max_failures, 1)
    entropy = None if seed is None else whole_number("seed", seed, 0)
    check_verifiable(optimizer, count)
    folder = result.folder if flag("store", store) and isinstance(result, Result) else None

    with contextlib.ExitStack() as stack:
        evaluator = stack.enter_context(evaluating(func_or_evaluator, workers, optimizer))
        run = Run(optimizer)
        if folder and (folder / JOURNAL).is_file():
            run = stack.enter_context(_opened(folder, optimizer, recipe_in(func_or_evaluator)))
        side = SideRuns(run, evaluator, progress, max_failures)
        change = AnswerChange(run) if run.path else None
        try:
            found = verified(side, count, entropy, optimizer)
        except Interrupted as stop:
            raise exit_for(stop, str(stop)) from None
        if change and (sentence := change.sentence()):
            _log.warning("%s", f"{sentence} That is in {folder}; the result in hand is as it was.")
        return found


def _opened(folder: Path, optimizer: Optimizer, recipe: Any) -> RunFolder:
    model: dict[str, Any] = {}
    if recipe is not None:
        keep_dakota_order(recipe, folder)
        model = model_of(recipe)
    try:
        return RunFolder(folder, Internals(optimizer).anew(), **model)
    except ChangedError as error:
        raise CheckpointError(
            f"the runs in {folder} are of another problem or solver ({'; '.join(error.changes)}), "
            "so these cannot join them; pass store=False"
        ) from None


def check_verifiable(optimizer: Optimizer, count: int) -> None:
    conditions = Internals(optimizer).conditions
    if optimizer.best is None:
        raise ValueError("there is no answer to verify, since no run has succeeded")
    runs = count * conditions.n_cases
    if (conditions.seeded or conditions.scatter) and runs > MAX_SIDE_RUNS:
        raise ValueError(
            f"a count of {count:,} is {runs:,} runs, and a verification makes at most "
            f"{MAX_SIDE_RUNS:,}; ask for fewer"
        )


def verified(
    side: SideRuns, count: int, seed: int | None, answering: Optimizer | None = None
) -> Verification:
    """Verifies the best design of `answering`, or else that of the run.

    A verification that was cut short goes on, even if its runs have made another design the best.
    """
    run = side.run
    if warning := too_few(run.optimizer, count):
        _log.warning(warning)
    series = side.unfinished("verify", {"count": count})
    if series and answering and series.notes["design"] != _design(answering):
        series = None
    if series is None:
        # With the same seed, each verification of a run still gets numbers of its own.
        place = [1 + len(run.series), len(run.records)]
        rng = np.random.default_rng(seed if seed is None else [seed, *place])
        series = fresh_runs(answering or run.result().optimizer, count, _used_seeds(run), rng)
        if run.path is None:  # the optimizer is the user's, and gets none of them
            series = attrs.evolve(series, again=True)
    earlier = verifications_of(series.notes["design"], run.series)

    def weighed() -> Verification:
        return verification_of(run.optimizer, [*earlier, series], run.all_records())

    records = side.make(series, lambda: refutation_by(weighed()))
    if series.again and run.path:  # the design may have lacked a case, or the last level
        had = {*(r.x for r in run.all_records()), *map(tuple, run.optimizer.pending.tolist())}
        if run.adopt(record for record in records if record.x not in had):
            run.finish()
    return weighed()


def _design(optimizer: Optimizer) -> list[float]:
    design = best_row(optimizer)
    return [] if design is None else design.tolist()


def fresh_runs(
    optimizer: Optimizer, count: int, used: set[int], rng: np.random.Generator
) -> Series:
    """The runs that verify the best design. `used` are the seeds to avoid.

    Builds are drawn independently, as the interval assumes. Where a marker has few digits, two may
    be equal. Both then count, and one run serves them.
    """
    inside, best, design = Internals(optimizer), optimizer.best, _design(optimizer)
    assert best is not None
    conditions, scatter = inside.conditions, inside.conditions.scatter
    is_random = bool(conditions.seeded or scatter)
    request, count = {"count": count}, count if is_random else 1
    builds = np.tile(design, (count, 1))
    if scatter:
        builds = scatter.builds(builds, rng.standard_normal((count, len(scatter))))
    rows = conditions.in_every_case(
        builds, _new_seeds(count, used, rng) if conditions.seeded else 1
    )
    if scatter:
        broken = inside.breaks_rules(rows).reshape(count, -1).any(axis=1)
        rows = rows[~broken.repeat(conditions.n_cases)]

    notes = {"design": design, "count": count, "fitness": best.fitness, "error": best.error}
    notes["reliability"] = best.reliability
    if not is_random:
        history = optimizer.history
        values = np.column_stack([history.fitness, history.constraints])
        known = dict(zip(map(tuple, history.x.tolist()), values, strict=True))
        lacking = np.full(values.shape[1], np.nan)
        notes["before"] = [known.get(x, lacking) for x in map(tuple, rows.tolist())]
        notes["sizes"] = np.nanmedian(np.abs(values), axis=0)
    designs = np.tile(design, (len(rows), 1)) if scatter else None
    return Series("verify", rows, designs, request, as_lists(notes), again=not is_random)


def _used_seeds(run: Run) -> set[int]:
    optimizer = run.optimizer
    rows = [optimizer.history.x, optimizer.pending, *(series.rows for series in run.series)]
    rows += [np.array([x]) for x in run.waiting]
    return set(Internals(optimizer).conditions.seeds_of(np.vstack(rows)).tolist())


def _new_seeds(count: int, used: set[int], rng: np.random.Generator) -> Ints:
    seeds: dict[int, None] = {}
    while len(seeds) < count:
        drawn = rng.integers(1, MAX_SEED, count - len(seeds), endpoint=True).tolist()
        seeds |= dict.fromkeys(seed for seed in drawn if seed not in used)
    return np.array(list(seeds), dtype=np.int64)


def last_verification(result: Result, all_series: Sequence[Series]) -> Verification | None:
    """The latest finished one of the design that is now the best."""
    made = verifications_of(_design(result.optimizer), all_series)
    return verification_of(result.optimizer, made, result.records) if made else None
