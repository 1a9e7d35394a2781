"""What a study declares and its solver is never given. That is allowed, but is often a slip."""

from collections.abc import Iterator, Sequence

from evaluators.studies import recipe_of

from .._core import Cases, Fidelity, deviation_of
from .._store import param_names
from .mistakes import listing
from .study import Study


def idle_conditions(study: Study) -> Iterator[str]:
    """A warning for the cases, their values, the levels and the scatter that have no effect.

    A seed may be ignored. A variable with scatter and no marker at all has been refused.
    """
    given = _given_to_solver(study)
    used = given | study.objective.names | _choosing_data(study)
    for name, variable in study.variables.items():
        if isinstance(variable, Cases):
            yield from _idle_cases(study, name, variable, given, used)
        elif isinstance(variable, Fidelity) and name not in used:
            yield _warning(study, name, [name], "every level is the same run")
        elif deviation_of(variable) and name not in used:
            yield _warning(study, name, [name], "its scatter has no effect")


def only_in_objective(study: Study) -> list[str]:
    """The variables, and the values of cases, that expressions use and the solver never gets."""
    names = study.objective.names - _given_to_solver(study) - _choosing_data(study)
    return [name for name in param_names(study.variables) if name in names]


def _choosing_data(study: Study) -> set[str]:
    return {name for data in study.objective.definitions.by_case.values() for name in data.by}


def _given_to_solver(study: Study) -> set[str]:
    recipe = recipe_of(study.runnable_solver(here=False))
    return recipe.passed_on(param_names(study.variables), comments=False)


def _idle_cases(
    study: Study, name: str, cases: Cases, given: set[str], used: set[str]
) -> Iterator[str]:
    signs = (name, *cases.further)
    if used.isdisjoint(signs) and len(cases.options) > 1:
        yield _warning(study, name, cases.further or [name], "every case is the same run")
        return
    idle = []
    for key in cases.further:
        values = {cases.values_of(option)[key] for option in cases.options}
        is_remark = any(isinstance(value, str) for value in values)
        if key not in used and not is_remark and (len(values) > 1 or given.isdisjoint(signs)):
            idle.append(key)
    if idle:
        yield _warning(study, name, idle, "the design may not hold in the cases as they are listed")


def _warning(study: Study, variable: str, names: Sequence[str], effect: str) -> str:
    verb = "reaches" if len(names) == 1 else "reach"
    marking = recipe_of(study.runnable_solver(here=False)).marking
    marker = names[0].join(marking.ends)
    remedy = f"put a marker like {marker} in a template or the command"
    if names[0] in marking.only_in_comments:
        remedy = f"{marker} is only on lines that look like comments"
    return (
        f"warning: variables.{variable}: {listing(names, 8)} {verb} neither the solver nor the "
        f"objective, so {effect}; {remedy}"
    )
