"""The best design in each of its cases, against its objectives and limits, and the start too."""

from collections.abc import Iterator

from .._drawing.cases import Case, CaseTable, over_cases_text
from .._drawing.scales import number
from .._drawing.subject import Subject
from .._store import start_of
from .markup import Html, table, tag

MAX_CASES, MAX_LIMITS, MAX_VALUES = 200, 20, 6
_AT_A_GLANCE = 24  # of more cases, the most telling come first, and the others are folded away


def cases(subject: Subject) -> Iterator[Html]:
    if subject.best is None or not (best := subject.cases).cases:
        return
    text = f"The fitness is {over_cases_text(subject.optimizer, best)}."
    if not subject.designs.exact:
        text += " Each case has its means, without their errors."
    if subject.limits:
        text += " Under each limit is its margin, which is negative where it is broken."
    if any(case.governs.any() for case in best.cases):
        text += " A * marks the cases that govern."
    if len(subject.limits) > MAX_LIMITS:
        text += f" These are the {MAX_LIMITS} tightest of {len(subject.limits):,} limits."
    yield tag("p", text)
    limits = best.tightest_limits(MAX_LIMITS)
    shown, rest = best.selection(_AT_A_GLANCE)
    yield _table(subject, best, shown, limits)
    if rest:
        yield tag("p", rest)
        title = "All cases" if len(best.cases) <= MAX_CASES else f"{MAX_CASES} of the cases"
        yield _folded(title, subject, best, limits)

    start = start_of(subject.optimizer, subject.records)
    if start and start.record:
        designs = subject.designs
        if designs.line_of(start.record.id) != subject.position:
            before = CaseTable(subject.optimizer, start.record.id)
            yield _folded("The start in each case", subject, before, limits)


def _folded(title: str, subject: Subject, design: CaseTable, limits: list[int]) -> Html:
    shown, rest = design.selection(MAX_CASES)
    content = _table(subject, design, shown, limits), tag("p", rest) if rest else ""
    return tag("details", tag("summary", title), *content, class_="more")


def _table(subject: Subject, design: CaseTable, shown: list[Case], limits: list[int]) -> Html:
    count = design.n_objectives
    columns = [*range(count), *(count + j for j in limits)]
    further = [name for name in shown[0].params if name not in subject.designs.conditions.names]
    further = further[:MAX_VALUES]
    rows = [
        [
            tag("b", case.name),
            *(tag("small", number(case.params[name])) for name in further),
            *(_cell(case, column, count) for column in columns),
            _verdict(design, case),
            "" if case.id is None else case.id,
        ]
        for case in shown
    ]
    texts = [*subject.goals, *(subject.limits[j] for j in limits)]
    titles = [design.heading, *further, *(tag("code", text) for text in texts), "", "id"]
    return tag("div", table(titles, rows), class_="cases")


def _cell(case: Case, column: int, n_objectives: int) -> object:
    if case.status != "ok":
        return ""
    value, is_limit = float(case.values[column]), column >= n_objectives
    text = number(0.0 - value, 4) if is_limit else number(value)
    kinds = ["governs"] * bool(case.governs[column]) + ["bad"] * (is_limit and value > 0)
    return tag("span", f"{text} *" if case.governs[column] else text, class_=" ".join(kinds))


def _verdict(design: CaseTable, case: Case) -> object:
    if case.status == "missing":
        return tag("small", "not run")
    if case.status == "failed" or design.is_broken(case):
        return tag("b", "failed" if case.status == "failed" else "broken", class_="bad")
    return "holds" if len(case.values) > design.n_objectives else ""
