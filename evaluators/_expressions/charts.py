"""Which of a run's curves belong in one picture: simulated, measured, and their limits."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._values import Floats
from .constraints import Constraint
from .definitions import Definitions
from .functions import REDUCING, Value
from .parser import Expression
from .static_analysis import Opaque, StaticAnalysis
from .trees import Node, NoNumber, Values

Chart: TypeAlias = dict[str, Any]
"""`name`, `x_name`, `x`, `y`, `measured` (None, or `name`, `x`, `y`) and `limits`, which each have
`text`, `value`, `upper` and `x_range` (None for all of it). A curve that an objective is taken from
also has `goals`, each with its `text` and `x_range`."""


def charts(
    goals: Sequence[Expression],
    limits: Sequence[Constraint],
    definitions: Definitions,
    analysis: StaticAnalysis,
    values: Values,
    outputs: Mapping[str, str | None],
) -> list[Chart]:
    """`outputs` has the declared abscissa of each, or None for one that is to be guessed."""
    finder = _Finder(analysis, values, [*outputs, *definitions.data, *definitions.derived])
    finder.against = {
        name: across for name, across in outputs.items() if across in values and across
    }
    finder.axes += [name for name in finder.against.values() if _is_monotone(values[name])]
    trees = [*(goal.tree for goal in goals), *(limit.excess for limit in limits)]
    finder.used = definitions.reach(name for tree in trees for name in tree.names)
    with contextlib.suppress(Opaque, RecursionError):
        for tree in trees:
            finder.learn_axes(tree)
        for goal in goals:
            for simulated, measured in finder.comparisons(goal.tree):
                finder.add_fit(simulated, measured)
            finder.add_goal(goal.text, goal.tree)
        for tree in trees[len(goals) :]:
            for simulated, measured in finder.comparisons(tree):
                finder.add_fit(simulated, measured)
        for limit in limits:
            finder.add_limit(limit.text, limit.small.tree, limit.large.tree, upper=True)
            finder.add_limit(limit.text, limit.large.tree, limit.small.tree, upper=False)
        for name in outputs:
            axes = {chart["x_name"] for chart in finder.charts.values()} | {*finder.axes}
            axes |= {*finder.against.values(), *finder.selectors}
            if name in finder.against or not (name in axes or finder.is_axis_of_others(name)):
                finder.chart(Node("name", (), name))
    return list(finder.charts.values())


class _Finder:
    def __init__(self, analysis: StaticAnalysis, values: Values, names: Sequence[str]) -> None:
        self._analysis, self._values = analysis, values
        self._names = [name for name in names if np.ndim(values[name])]
        self.charts: dict[Node, Chart] = {}
        self.against: dict[str, str] = {}
        self.selectors: set[str] = set()
        """The names that only say which part of another curve is meant."""
        self.used: set[str] = set()
        self.axes: list[str] = []
        """The names that the expressions use as an abscissa."""

    def _value(self, node: Node) -> Value:
        try:
            return node.evaluate(self._values)
        except (ArithmeticError, ValueError, NoNumber):
            return None

    def _walk(self, node: Node) -> Iterator[Node]:
        yield (node := self._analysis.opened(node))
        for arg in node.args:
            yield from self._walk(arg)

    def learn_axes(self, tree: Node) -> None:
        for node in self._walk(tree):
            if node.kind == "index":
                self.selectors |= node.args[1].names - node.args[0].names
            if node.calls("interp", "trapz") or node.kind == "index":
                named = (
                    each.detail for each in node.args[1].walk() if each.names and not each.args
                )
                self.axes += [name for name in named if _is_monotone(self._values.get(name))]

    def is_axis_of_others(self, name: str) -> bool:
        """Whether it is the first curve in order among several of its length."""
        if name not in self._names:
            return False
        alike = [n for n in self._names if len(self._values[n]) == len(self._values[name])]
        return len(alike) > 1 and name == self._axis(len(self._values[name]), None)

    def _axis(self, length: int, own: str | None) -> str | None:
        """A curve in order: one that is used as an abscissa, else an unused or an earlier one."""
        earlier = self._names[: self._names.index(own)] if own in self._names else self._names
        is_idle = own in self._names and own not in self.used
        idle = [name for name in (earlier if is_idle else self._names) if name not in self.used]
        varying = [name for name in earlier if self._analysis.fixed(Node("name", (), name)) is None]
        for name in (*self.axes, *idle, *varying):
            curve = self._values[name]
            if (
                name != own
                and name not in self.against
                and len(curve) == length
                and _is_monotone(curve)
            ):
                return name
        return None

    def _declared_axis(self, node: Node) -> Node | None:
        """That of an output with `against`, also for what is worked out from it point by point."""
        node = self._analysis.opened(node)
        if node.kind in ("name", "word"):
            across = self.against.get(node.detail)
            return Node("name", (), across) if across else None
        if node.calls("interp"):
            return node.args[0]
        if node.kind in ("index", "slice"):
            whole = self._declared_axis(node.args[0])
            return whole and node.with_arg(0, whole)
        curves = (arg for arg in node.args if self._analysis.shape(arg) is not False)
        return next(filter(None, map(self._declared_axis, curves)), None)

    def chart(self, node: Node, x: Node | None = None) -> Chart | None:
        """The chart of a curve, which is made if it is new."""
        node = Node("name", (), node.detail) if node.kind == "word" else node
        if node in self.charts or not np.ndim(y := self._value(node)):
            return self.charts.get(node)
        inner = self._analysis.opened(node)
        x = x or (inner.args[0] if inner.calls("interp") else None)
        if x is None and self.against:
            x = self._declared_axis(node)
        if x is None and (axis := self._axis(len(y), _name(node))):
            x = Node("name", (), axis)
        at: Value = None if x is None else self._value(x)
        if x is None or np.shape(at) != y.shape:
            x_name, at = "index", np.arange(len(y), dtype=float)
        else:
            x_name = _name(x)
        self.charts[node] = {
            "name": _name(node), "x_name": x_name, "x": at, "y": y, "measured": None, "limits": [],
        }  # fmt: skip
        return self.charts[node]

    def comparisons(self, node: Node) -> list[tuple[Node, Node]]:
        """Each simulated curve that has a fixed one taken from it, or else is divided by one."""
        node = self._analysis.opened(node)
        inside = [pair for arg in node.args for pair in self.comparisons(arg)]
        if node.kind not in ("sum", "product") or (inside and node.kind == "product"):
            return inside
        curves = [
            (op, a) for op, a in zip(node.detail, node.args, strict=True) if self._analysis.shape(a)
        ]
        fixed = [(op, a) for op, a in curves if self._is_measured(a)]
        if len(curves) != 2 or len(fixed) != 1 or curves[0][0] == curves[1][0]:
            return inside
        return [(next(a for _, a in curves if a is not fixed[0][1]), fixed[0][1])]

    def _is_measured(self, node: Node) -> bool:
        return self._analysis.fixed(node.args[0] if node.kind == "index" else node) is not None

    def add_fit(self, simulated: Node, measured: Node) -> None:
        # log(y) - log(y_lab) is drawn as y and y_lab.
        while simulated.kind == measured.kind and simulated.detail == measured.detail:
            if not simulated.args or simulated.args[1:] != measured.args[1:]:
                break
            simulated, measured = simulated.args[0], measured.args[0]
        inner, y = self._analysis.opened(simulated), self._value(measured)
        resampled = next((node for node in self._walk(inner) if node.calls("interp")), None)
        if resampled is inner:
            chart = self.chart(inner.args[2], inner.args[1])
        else:
            chart = self.chart(simulated, resampled and resampled.args[0])
        if chart and np.ndim(y):
            x = self._value(resampled.args[0]) if resampled else chart["x"]
            if np.shape(x) == y.shape:
                chart["measured"] = {"name": _name(measured), "x": x, "y": y}

    def add_goal(self, text: str, node: Node) -> None:
        """The curves that an objective makes a number of. `add_fit` has those of a fit."""
        node = self._analysis.opened(node)
        if not self._analysis.shape(node) and node.args:
            if node.calls("interp"):
                self._add_source(text, node.args[2], node.args[1])
            elif node.calls("trapz"):
                self._add_source(text, *node.args[:2])
            elif node.kind == "index" or node.calls(*REDUCING, "min", "max"):
                self._add_source(text, node.args[0])
            for arg in node.args:
                self.add_goal(text, arg)

    def _add_source(self, text: str, curve: Node, x: Node | None = None) -> None:
        if not self._analysis.shape(curve) or self.comparisons(curve):
            return
        if curve.calls("abs"):
            curve = curve.args[0]
        mask, inner = None, self._analysis.opened(curve)
        if inner.kind == "index":
            curve, mask, x = inner.args[0], self._value(inner.args[1]), None
        is_axis = _name(curve) in self.axes and _name(curve) not in self.against
        if not is_axis and self._analysis.fixed(curve) is None and (chart := self.chart(curve, x)):
            goals = chart.setdefault("goals", [])
            goals += [{"text": text, "x_range": span} for span in _spans(chart["x"], mask)]

    def add_limit(self, text: str, side: Node, other: Node, upper: bool) -> None:
        if not isinstance(value := self._value(other), float):
            return
        mask, levels = None, [(value, upper)]
        while True:
            inner = self._analysis.opened(side)
            if inner.calls("max" if upper else "min") and len(inner.args) == 1:
                side = inner.args[0]
            elif inner.kind == "index" and mask is None and self._analysis.shape(inner):
                side, mask = inner.args[0], self._value(inner.args[1])
            elif side.calls("abs") and upper and len(levels) == 1:
                side, levels = side.args[0], [(value, True), (-value, False)]
            else:
                break
        if self._analysis.fixed(side) is None and (chart := self.chart(side)):
            chart["limits"] += [
                {"text": text, "value": level, "upper": is_upper, "x_range": span}
                for span in _spans(chart["x"], mask)
                for level, is_upper in levels
            ]


def _spans(x: Floats, mask: Floats | None) -> list[tuple[float, float] | None]:
    """The range of each unbroken stretch of a mask."""
    if mask is None or len(mask) != len(x):
        return [None]
    edges = np.flatnonzero(np.diff(np.concatenate([[0], mask == 1, [0]]))).reshape(-1, 2)
    return [(float(x[start:stop].min()), float(x[start:stop].max())) for start, stop in edges[:50]]


def _is_monotone(value: Value) -> bool:
    if not np.ndim(value) or value[0] == value[-1]:
        return False
    return bool(np.all(np.diff(value) * np.sign(value[-1] - value[0]) >= 0))


def _name(node: Node) -> str:
    """A name as it is, and a formula as a caption."""
    inner = [
        _name(arg) if arg.kind != "sum" or node.kind == "call" else f"({_name(arg)})"
        for arg in node.args
    ]
    if node.kind == "call":
        return f"{node.detail}({', '.join(inner)})"
    if node.kind in ("sum", "product"):
        terms = (
            f"{op} ({text})" if arg.kind == "product" and op == "/" else f"{op} {text}"
            for op, text, arg in zip(node.detail, inner, node.args, strict=True)
        )
        return " ".join(terms).lstrip("+* ")
    return (
        f"{inner[0]}[...]"
        if node.kind in ("index", "slice")
        else "..."
        if inner
        else str(node.detail)
    )
