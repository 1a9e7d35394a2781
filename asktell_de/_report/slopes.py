"""The slope of each result at the best design, and the correlations of a fit's parameters."""

import math
from collections.abc import Iterator

from .._drawing.scales import number
from .._explain import Explanation, known_slopes
from .markup import Html, table, tag

MAX_RESULTS, MAX_VARIABLES = 100, 20
_STRONG = 0.9  # a correlation from which two parameters largely stand in for each other


def slopes(found: Explanation) -> Iterator[Html]:
    if known := known_slopes(found, MAX_RESULTS):
        names = list(next(iter(known.values())))
        text = "How much each result changes for each unit of a variable, at the best design."
        if found.prices:
            text += " A constraint rises as its margin shrinks."
        if names[MAX_VARIABLES:] or len(found.sensitivities) > MAX_RESULTS:
            text += " These are the first; asktell-de explain --json lists all."
        yield tag("p", text)
        names = names[:MAX_VARIABLES]
        rows = ([result, *(figure(row[name]) for name in names)] for result, row in known.items())
        yield table(["Slope of", *names], rows)


def correlations(found: Explanation) -> Iterator[Html]:
    fitted = [(i, name) for i, (name, error) in enumerate(found.errors.items()) if error > 0]
    if 1 < len(fitted) <= MAX_VARIABLES:
        yield tag("p", "A correlation near 1 or -1 says that the fit can trade one for the other.")
        rows = (
            [name, *(_correlation(found.correlation[i, j]) if i != j else "" for j, _ in fitted)]
            for i, name in fitted
        )
        yield table(["", *(name for _, name in fitted)], rows)


def figure(value: float, prefix: str = "") -> object:
    return tag("small", "unknown") if math.isnan(value) else prefix + number(value, 3)


def _correlation(value: float) -> object:
    return tag("span", f"{value:.2f}", class_="binding" * bool(abs(value) >= _STRONG))
