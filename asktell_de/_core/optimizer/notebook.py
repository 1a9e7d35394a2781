"""How a notebook shows an answer: as small tables, in which users' text stays text."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .views import Front

_MOST_ROWS = 30
_MOST_NUMBERS = 8  # in one cell


def as_html(title: str, facts: Mapping[str, Any], best: Any, front: Front) -> str:
    """The `facts` of a run, then its best design, and its front if it has several objectives.

    `best` has the attributes of a `Best`, or is None.
    """
    known = [(name, value) for name, value in facts.items() if value is not None]
    parts = [_table(title, [], known + (_values_of(best) if best else []))]
    if best:
        parts.append(_table("Best design", [], best.params.items()))
    if best and best.cases:
        keys = "params", "fitness", "constraints", "status"
        parts.append(_table("Cases", keys, ([case[key] for key in keys] for case in best.cases)))
    if len(front) and front.fitness.shape[1] > 1:
        rows = zip(front.fitness, front.params, strict=True)
        parts.append(_table(f"Front of {len(front):,} designs", ["fitness", "params"], rows))
    # These classes keep MathJax from reading the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _values_of(best: Any) -> list[tuple[str, Any]]:
    rows = [("fitness", best.fitness)]
    if np.any(best.error):
        rows.append(("standard error", best.error))
    if len(best.constraints):
        rows.append(("constraints", best.constraints))
    if best.reliability is not None:
        rows.append(("reliability", best.reliability))
    return [*rows, ("feasible", best.feasible)]


def _table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    listed = list(rows)
    if len(listed) > _MOST_ROWS:
        listed[_MOST_ROWS:] = [[f"and {len(listed) - _MOST_ROWS:,} more"]]
    lines = [_row("th", headings)] if headings else []
    lines += [_row("td", row) for row in listed]
    return f"<table><caption><b>{html.escape(caption)}</b></caption>{''.join(lines)}</table>"


def _row(tag: str, cells: Sequence[Any]) -> str:
    texts = (html.escape(_text(cell)) for cell in cells)
    return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return _few([f"{name} = {_text(each)}" for name, each in value.items()])
    if isinstance(value, np.ndarray | tuple | list):
        return _few([_text(each) for each in value])
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _few(texts: list[str]) -> str:
    return ", ".join(texts[:_MOST_NUMBERS] + ["..."] * (len(texts) > _MOST_NUMBERS))
