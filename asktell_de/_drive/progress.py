"""Keeping the user informed of how far a run has come."""

import contextlib
import sys
import time
from typing import Any, TextIO

import numpy as np

from .._core import Best, Internals, Optimizer
from .._store import Record, Run

_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 600.0  # seconds between the lines in a log
_WIDEST_CASE = 40  # letters


class Progress:
    """A bar on a terminal, or an occasional line in a log. A broken stream never ends the run."""

    def __init__(self, run: Run, time_limit: float | None, stream: TextIO | None = None) -> None:
        self._run, self._time_limit, self._stream = run, time_limit, stream or sys.stderr
        self._failed = sum(r.failed and not r.added for r in (*run.records, *run.waiting.values()))
        self._start, self._start_count = time.monotonic(), self._count
        self._start_spent = self._spent
        self._shown, self._shown_count, self._pause = self._start, -1, _FIRST_PAUSE
        self._bar: Any = None
        with contextlib.suppress(ImportError, OSError, ValueError):
            if self._stream.isatty():
                from tqdm import tqdm

                budget = self._total
                self._bar = tqdm(
                    total=budget,
                    file=self._stream,
                    dynamic_ncols=True,
                    bar_format="{percentage:3.0f}%|{bar}| {desc}" if budget else "{desc}",
                )
                self._pause = 0.1
        if self._bar is not None or self._start_count:
            self._show()

    @property
    def _count(self) -> int:
        return self._run.optimizer.n_evaluations + len(self._run.waiting)

    @property
    def _spent(self) -> float:
        """The count in the budget's unit, in which a run of a cheaper level is less than one."""
        inside, waiting = Internals(self._run.optimizer), self._run.waiting
        if not inside.conditions.level_name:
            return self._count
        return inside.spent + (inside.costs(np.array(list(waiting))).sum() if waiting else 0)

    @property
    def _total(self) -> int | None:
        return self._run.optimizer.max_evaluations

    def note(self, record: Record) -> None:
        self._failed += record.failed

    def refresh(self) -> None:
        if time.monotonic() - self._shown < self._pause:
            return
        if self._bar is not None:
            self._show()
        elif self._count != max(self._shown_count, self._start_count):
            self._show()
            self._pause = min(1.5 * self._pause, _LONGEST_PAUSE)

    def close(self) -> None:
        if self._bar is not None or self._count != self._shown_count:
            self._show(last=True)
        if self._bar is not None:
            with contextlib.suppress(OSError, ValueError):
                self._bar.close()

    def _show(self, last: bool = False) -> None:
        self._shown, self._shown_count = time.monotonic(), self._count
        with contextlib.suppress(OSError, ValueError):
            if self._bar is None:
                print(self._text(last), file=self._stream, flush=True)
            else:
                self._bar.n = min(self._spent, self._bar.total or self._spent)
                self._bar.set_description_str(self._text(last))

    def _text(self, last: bool) -> str:
        count, budget = self._count, self._run.optimizer.max_evaluations
        optimizer, spent, of_budget = (
            self._run.optimizer,
            self._spent,
            f"/{budget}" if budget else "",
        )
        if Internals(optimizer).conditions.level_name:
            parts = [f"cost {spent:.2f}{of_budget} in {count} evaluations"]
        else:
            parts = [f"{count}{of_budget} evaluations"]
        if (best := optimizer.best) and optimizer.n_objectives > 1:
            parts.append(
                f"{len(optimizer.front)} on the front" if best.feasible else "none feasible"
            )
        elif best:
            error = f" +- {best.error:.2g}" if best.error > 0 else ""
            parts.append(f"best {best.fitness:.6g}{error}{_remark(optimizer, best)}")
        parts.append(f"{self._failed} failed")
        elapsed = time.monotonic() - self._start
        ends = [] if self._time_limit is None else [self._time_limit - elapsed]
        if budget and spent > self._start_spent:
            ends.append((budget - spent) * elapsed / (spent - self._start_spent))
        if ends and not last:
            parts.append(f"{clock(min(ends))} left")
        elif count > self._start_count:
            parts.append(f"in {clock(elapsed)}")
        return ", ".join(parts)


def _remark(optimizer: Optimizer, best: Best) -> str:
    """What is wrong with the best design, or else the case that governs it."""
    if not best.feasible and not Internals(optimizer).conditions.only_cases:
        return " (infeasible)" if best.constraints.max(initial=0) > 0 else " (not confirmed)"
    run = sum(case["status"] == "ok" for case in best.cases)
    if run < len(best.cases):
        return f" (in only {run} of {len(best.cases)} cases)"
    if not best.cases or (best.feasible and optimizer.over_cases != "worst"):
        return "" if best.feasible else " (infeasible)"
    conditions = Internals(optimizer).conditions
    if best.feasible:
        case = int(conditions.cases_of(best.x[None])[0])
    else:
        case = int(np.argmax([each["constraints"].max(initial=0) for each in best.cases]))
    # A name may be long, or have a line break in it, and the bar has one line.
    label = "".join(filter(str.isprintable, conditions.label(case)))[:_WIDEST_CASE]
    return f" ({'worst' if best.feasible else 'infeasible'} for {label})"


def clock(seconds: float) -> str:
    minutes, seconds = divmod(round(max(seconds, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
