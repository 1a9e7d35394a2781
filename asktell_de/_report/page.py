"""The report's sections, from the top of the page down."""

import base64
import hashlib
import itertools
from collections.abc import Iterator
from functools import partial
from importlib import resources
from pathlib import Path

import numpy as np

from .. import plot
from .._drawing import digest
from .._drawing.scales import number
from .._drawing.subject import Chart, Subject
from .._drawing.sweeps import draw_chart
from .._drawing.tradeoff import draw_front
from .._explain import lines_of
from .._store import Record, Snapshot
from . import beside, pictures
from .cases import cases
from .comparison import comparison
from .design import design, which_run
from .headline import duration, headline
from .levels import levels
from .markup import Html, join, tag
from .pictures import FULL, HALF, THIRD
from .slopes import correlations, slopes
from .spread import spread

MAX_PANELS = 40
MAX_CURVES = 12
MAX_CAUSES = 20
_POLICY = (
    "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'sha256-{}'"
)


def page_of(folder: Path, snapshot: Snapshot) -> str:
    name, result, subject = folder.resolve().name, snapshot.result, Subject(snapshot)
    times, found = digest.timeline_of(result.records), subject.findings.explanation
    style, script = (
        Html(resources.files(__package__).joinpath(f"page.{kind}").read_text("utf-8"))
        for kind in ("css", "js")
    )
    policy = _POLICY.format(base64.b64encode(hashlib.sha256(script.encode()).digest()).decode())
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("title", name),
        tag("style", style),
    )
    balanced = subject.several and subject.best is not None and subject.best.feasible
    sections = {
        "What stopped the run": _outage(snapshot.outage) if snapshot.outage else (),
        "The front": _front(subject) if balanced else (),
        "A balanced design" if balanced else "Best design": design(
            subject, found, result.refutation
        ),
        "Verification": beside.verification(snapshot, subject),
        "Spread": spread(subject),
        "Cases": cases(subject),
        "Levels": levels(subject),
        "Sweeps": beside.sweeps(snapshot, subject),
        "Slopes": slopes(found),
        "Correlations": correlations(found),
        "Curves": _curves(subject),
        "Designs side by side": comparison(subject, found),
        "Progress": _progress(subject),
        "Variables against fitness": _variables(subject),
        "Workers": _workers(subject, times),
        "Failures": _failures(subject),
    }
    body: list[Html] = [tag("h1", name), *headline(snapshot, subject, times)]
    if points := lines_of(found, subject.limits, subject.goals):
        body.append(
            tag("ul", *(tag("li", point.replace("+/-", "±")) for point in points), class_="points")
        )
    for title, parts in sections.items():
        if content := join(parts):
            body.append(tag("section", tag("h2", title), content))
    page = tag("html", head, tag("body", *body, tag("script", script)), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def _outage(error: str) -> Iterator[Html]:
    yield tag("p", "The last failures are not counted: a resumed run tries those points again.")
    yield tag("pre", error)


def _figure(draw: pictures.Draw, size: tuple[float, float], title: str, hint: str = "") -> Html:
    caption = tag("figcaption", tag("b", title), hint)
    return tag("figure", caption, pictures.picture(draw, size, title))


def _front(subject: Subject) -> Iterator[Html]:
    assert subject.best is not None
    values = zip(subject.goals, subject.best.fitness.tolist(), strict=True)
    yield tag(
        "p",
        "Blue designs are the front: no other is as good in every objective and better in one. "
        "Grey ones are dominated. The star is the balanced design: ",
        ", ".join(f"{goal} = {number(value)}" for goal, value in values) + ".",
    )
    pairs = list(itertools.combinations(range(len(subject.goals)), 2))
    size = (THIRD, 3) if pairs[1:] else (FULL, 3.8)
    images = (
        pictures.picture(
            partial(draw_front, subject=subject, across=j, up=k),
            size,
            f"The front: {subject.goals[k]} against {subject.goals[j]}",
        )
        for j, k in pairs[:6]
    )
    yield tag("div", *images, class_="columns narrow")


def _charts(subject: Subject) -> list[Chart]:
    """With cases, those of one after another, until there are more than the page shows.

    If some have a limit, measured data or an objective, the others follow, for the first case only.
    """
    if not subject.charts or not subject.designs.conditions.case_names:
        return subject.charts
    judged: list[Chart] = []
    others: list[Chart] = []
    for case in subject.cases.most_telling_first():
        own = subject.charts_in(case)
        judged += filter(_is_judged, own)
        if not (others and judged):
            others += itertools.filterfalse(_is_judged, own)
        if len(judged or others) > MAX_CURVES:
            break
    return judged + others


def _is_judged(chart: Chart) -> bool:
    return bool(chart["limits"] or chart["measured"] or chart.keys() & {"terms", "goals"})


def _curves(subject: Subject) -> Iterator[Html]:
    charts = _charts(subject)
    if len(charts) > MAX_CURVES and subject.designs.conditions.case_names:
        yield tag("p", f"These are the first {MAX_CURVES} curves, of the most telling cases.")
    elif len(charts) > MAX_CURVES:
        yield tag("p", f"These are the first {MAX_CURVES} of {len(charts):,} curves.")
    if charts and (which := which_run(subject)):
        yield tag("p", f"These are the curves of {which}.")
    figures = []
    for chart in charts[:MAX_CURVES]:
        texts = [f"for the objective {goal['text']}" for goal in chart.get("goals", ())]
        hint = "; ".join(dict.fromkeys([*texts, *(limit["text"] for limit in chart["limits"])]))
        if chart.get("terms"):
            hint = "What the fitness is made of. In a good fit they show no pattern."
        size = (HALF if charts[1:] else FULL), 3.2
        title = f"{chart['name']}, for {chart['case']}" if chart["case"] else chart["name"]
        figures.append(
            _figure(
                partial(draw_chart, chart=subject.with_band(chart)), size, title, hint or "\xa0"
            )
        )
    if figures:
        yield tag("div", *figures, class_="columns")


def _what_points_are(subject: Subject) -> str:
    conditions = subject.designs.conditions
    if conditions.plain:
        return ""
    text = "Each point is a design, with all its runs."
    if conditions.level_name:
        text = "Each point is a design on the last level. Coarser runs are left out."
    if conditions.scatter:
        text = "Each point is a design as drawn, whose builds may be worse or break a limit."
    if conditions.seeded:
        text = "Each point is the mean of a design's runs. Of those with few, the best were lucky."
    return text + _partial_designs(subject)


def _partial_designs(subject: Subject) -> str:
    if not subject.designs.partial.any():
        return ""
    if subject.optimizer.over_cases != "worst":
        return " Designs that were not run in every case are left out."
    return " A hollow one was run in some cases only, and may be worse in the others."


def _progress(subject: Subject) -> Iterator[Html]:
    if subject.why_no_points:
        return
    size, small = (THIRD, 2.7), []
    if text := _what_points_are(subject):
        yield tag("p", text)
    if subject.several:
        each = (
            _figure(partial(plot.convergence, subject, objective=k), (HALF, 3), f"Best {goal}")
            for k, goal in enumerate(subject.goals)
        )
        yield tag("div", *each, class_="columns")
        size = HALF, 2.4
    elif not subject.designs.exact:
        hint = "The line is the answer's mean fitness, in its 95% band."
        yield _figure(partial(plot.convergence, subject), (FULL, 3.6), "Fitness", hint)
    else:
        hint = "Far outliers are off the scale, and of thousands of points only a sample is drawn."
        title = "Best and mean fitness"
        if subject.designs.partial.any() or subject.designs.conditions.level_name:
            title = "Best fitness"
        yield _figure(partial(plot.convergence, subject), (FULL, 3.6), title, hint)
        hint = "The best so far, against the final best."
        size = size if subject.designs.conditions.only_cases else (FULL, 2.4)
        small.append(_figure(partial(plot.gap, subject), size, "What was still to gain", hint))
    if not subject.designs.conditions.only_cases:  # their searches keep no one population
        yield join(small)
        return
    for draw, title, hint in (
        (plot.spread, "Spread of the population", "A jump up is a restart."),
        (plot.successes, "Successful trials", "Those that replaced their target."),
    ):
        small.append(_figure(partial(draw, subject), size, title, hint))
    yield tag("div", *small, class_="columns narrow")


def _variables(subject: Subject) -> Iterator[Html]:
    names = [name for name, v in subject.history.variables.items() if v.low < v.high]
    if not names or subject.why_no_points:
        return
    text = f"The star is the {'balanced' if subject.several else 'best'} design."
    if subject.optimizer.n_constraints:
        text += " Red crosses break a constraint."
    only_cases = subject.designs.conditions.only_cases
    text += _partial_designs(subject) if only_cases else f" {_what_points_are(subject)}"
    if len(names) > (most := MAX_PANELS // len(subject.goals)):
        text += (
            f" These are the first {most} of {len(names)} variables;"
            " asktell_de.plot.variables(folder, names) draws any others."
        )
    yield tag("p", text)
    for objective in range(len(subject.goals)):
        yield pictures.variable_grid(subject, names[:most], objective)


def _workers(subject: Subject, times: digest.Timeline | None) -> Iterator[Html]:
    if times is None:
        return
    seconds = times.ends - times.starts
    busy = min(seconds.sum() / (times.span * times.n_workers), 1)
    yield tag(
        "p",
        f"Busy {busy:.0%} of the time. The median evaluation took {duration(np.median(seconds))}, "
        f"the longest {duration(seconds.max())}. Blue is work, red a failure, white idle.",
        " A dashed line is a pause, whose length is left out." * bool(len(times.pauses)),
    )
    height = min(0.9 + 0.25 * times.n_workers, 5)
    yield pictures.picture(partial(plot.timeline, subject), (FULL, height), "The workers' timeline")


def _failures(subject: Subject) -> Iterator[Html]:
    causes = digest.causes(subject.records)
    if counts := digest.failures_by_case(subject):
        listed = "; ".join(f"{count:,} for {label}" for label, count in counts[:MAX_CAUSES])
        yield tag("p", f"By case: {listed}{'; …' if counts[MAX_CAUSES:] else '.'}")
    for rank, (text, records) in enumerate(causes[:MAX_CAUSES]):
        summary = tag("summary", tag("b", f"{len(records):,} ", Html("&times;")), " ", text[:300])
        yield tag("details", summary, *_example(records[0]), **({} if rank else {"open": ""}))
    if rest := causes[MAX_CAUSES:]:
        count = sum(len(cause.records) for cause in rest)
        yield tag("p", f"And {count:,} more, of {len(rest):,} other causes: see history.csv.")


def _example(record: Record) -> Iterator[Html]:
    values = [f"{name} = {number(value)}" for name, value in record.params.items()]
    shown = ", ".join(values[:12]) + ", …" * (len(values) > 12)
    yield tag("p", f"The first was id {record.id}, at {shown}:")
    yield tag("pre", record.error or "")
