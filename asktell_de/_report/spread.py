"""How each limited output of the answer spreads, and which scatter is to blame."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from .._core import Floats, Internals, one_thread
from .._drawing.scales import BLUE, RED, number, space_out
from .._drawing.subject import Subject
from .._explain import percent
from . import pictures
from .markup import Html, table, tag

MAX_LIMITS, MAX_CAUSES = 12, 20
_FEWEST = 5  # seeds that make a spread


def spread(subject: Subject) -> Iterator[Html]:
    if subject.best is None or subject.several:
        return
    if subject.designs.conditions.seeded:
        margins = -_by_seed(subject)
        if len(margins) >= _FEWEST and margins.size:
            yield tag(
                "p", f"Each limit's margin over the {len(margins):,} seeds of the best design."
            )
            yield from _margins(subject, margins)
    elif analysis := Internals(subject.optimizer).scatter_analysis():
        with one_thread(), np.errstate(all="ignore"):
            margins, causes = -analysis.constraints(), analysis.causes()
        if analysis.doubt:
            yield tag("p", "These are from a model that cannot be trusted here.", class_="bad")
        if np.isfinite(margins).any():
            yield tag("p", "Each limit's margin over the builds of the best design, by the model.")
            yield from _margins(subject, margins)
        yield from _causes(causes.shares, causes.real)


def _by_seed(subject: Subject) -> Floats:
    """For each seed with a success of the best design in every case, each constraint's worst."""
    assert subject.best is not None
    runs, conditions = subject.optimizer.history, subject.designs.conditions
    own = (conditions.designs_of(runs.x) == subject.best.x).all(axis=1)
    own &= ~np.isnan(runs.fitness)
    seeds = conditions.seeds_of(runs.x[own])
    _, lines, counts = np.unique(seeds, return_inverse=True, return_counts=True)
    worst = np.full((len(counts), runs.constraints.shape[1]), -np.inf)
    np.maximum.at(worst, lines, runs.constraints[own])
    return np.asarray(worst[counts == conditions.n_cases])


def _margins(subject: Subject, margins: Floats) -> Iterator[Html]:
    """The limits that are fewest standard deviations from breaking come first."""
    known = np.flatnonzero(np.isfinite(margins).all(axis=0))
    means, spreads = margins.mean(axis=0), margins.std(axis=0, ddof=1)
    safety = means / np.maximum(spreads, 1e-12 * np.abs(means) + 1e-300)
    ranked = known[safety[known].argsort(kind="stable")].tolist()
    rows = (
        [
            tag("code", subject.limits[j]),
            number(float(means[j]), 4),
            number(float(spreads[j]), 2),
            percent(float((margins[:, j] < 0).mean())),
        ]
        for j in ranked
    )
    yield table(["Limit", "Mean margin", "Standard deviation", "Broken in"], rows)
    figures = (
        tag(
            "figure",
            tag("figcaption", tag("code", subject.limits[j])),
            pictures.picture(
                partial(_draw, margins=margins[:, j]),
                (pictures.THIRD, 2),
                f"The spread of the margin of {subject.limits[j]}",
            ),
        )
        for j in [j for j in ranked if safety[j] < 1e6][:MAX_LIMITS]
    )
    yield tag("div", *figures, class_="columns narrow")


def _draw(ax: Axes, margins: Floats) -> None:
    """A histogram with an edge at the limit, so that no bar is partly broken."""
    width = float(np.ptp(margins)) / min(40, 2 * len(margins) ** 0.5) or abs(margins[0]) or 1.0
    places, counts = np.unique(np.floor(margins / width), return_counts=True)
    colours = [RED if place < 0 else BLUE for place in places]
    ax.bar(places * width, counts, width, align="edge", color=colours)
    ax.axvline(0, color=RED, linewidth=1)
    ax.set(xlabel="margin; the line is the limit", yticks=[])
    ax.spines["left"].set_visible(False)
    space_out(ax)


def _causes(shares: dict[str, float], real: bool) -> Iterator[Html]:
    ranked = sorted((name for name in shares if shares[name] >= 0.01), key=lambda n: -shares[n])
    if not ranked:
        return
    what = "failures" if real else "builds that come closest to failing"
    yield tag(
        "p",
        *([] if real else ["Hardly any build fails. "]),
        "The scatter of ",
        tag("b", ranked[0]),
        f" causes most of the {what}, so that is the value to hold more exactly. "
        "A failure takes several values together, so the shares add up to more than 100%.",
    )
    rows = ([name, percent(shares[name])] for name in ranked[:MAX_CAUSES])
    yield table(["Without the scatter of", f"Fewer {what}, by"], rows)
