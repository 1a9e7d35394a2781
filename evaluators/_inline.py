"""Evaluation in the calling process."""

import time
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any

import numpy as np

from ._attempt import Function, OnError, Policy, call, checked_function, interpret, log
from ._base import Candidate, Evaluator, Returns, copy_of
from ._outcome import Outcome
from ._values import is_several, unmasked


class InlineEvaluator(Evaluator):
    """Calls `func` in this process, one candidate after the other.

    An exception costs that candidate only. A crash or a hang takes this process with it;
    `JoblibEvaluator` survives both.

    Args:
        func: Gets a copy of a candidate. Returns a number, `(number, constraints)` or an `Outcome`.
        vectorized: `func` gets a whole batch: a `(k, n)` array for rows, a dict of `(k,)` arrays
            for dicts. It returns `k` numbers, or a tuple of those and `(k, m)` constraints. If it
            raises, the candidates are tried one at a time, to find those at fault.
            Terms or objectives are a `(k, m)` array in place of the `k` numbers.
        returns, retries, on_error: See `Evaluator`.
    """

    def __init__(
        self,
        func: Function,
        *,
        vectorized: bool = False,
        returns: Returns = None,
        retries: int = 0,
        on_error: OnError = "fail",
    ) -> None:
        from ._solver.solver import Solver  # here, since workers import this file too

        self._func = checked_function(func)
        self.solver = func if isinstance(func, Solver) else None
        self._vectorized = vectorized
        self.returns = returns
        self._policy = Policy(retries, on_error)
        self._closed = False

    def submit(self, candidate: Candidate) -> Future[Outcome]:
        """Evaluate the candidate now, and return a future that is already done."""
        [candidate] = self._accept([candidate])
        future: Future[Outcome] = Future()
        try:
            future.set_result(self._settle(candidate))
        except Exception as error:
            future.set_exception(error)
        return future

    def close(self) -> None:
        self._closed = True

    def _accept(self, batch: list[Candidate]) -> list[Candidate]:
        if self._closed:
            raise RuntimeError("this evaluator is closed; make a new one")
        return [copy_of(candidate, named=self.solver is not None) for candidate in batch]

    def _evaluate(self, batch: list[Candidate]) -> list[Outcome]:
        batch = self._accept(batch)
        if not self._vectorized or len(batch) < 2:
            return list(map(self._settle, batch))
        together = self._call_vectorized(batch)
        if isinstance(together, list):
            return list(map(self._settle, batch, together))
        log.info("The batch raised %r; trying its candidates one at a time", together.error)
        singly = list(map(self._settle, batch))
        if not any(outcome.failed for outcome in singly):  # No outcome has the exception, then.
            message = "The function raised for a whole batch, but for none of its candidates alone"
            log.warning(message, exc_info=together.error)
        return singly

    def _settle(self, candidate: Candidate, first: Outcome | None = None) -> Outcome:
        made = [] if first is None else [first]

        def attempt() -> Outcome:
            if made:
                return made.pop()
            if not self._vectorized:
                return call(self._func, candidate, self.returns)
            outcomes = self._call_vectorized([candidate])
            return outcomes[0] if isinstance(outcomes, list) else outcomes

        return self._policy.deliver(candidate, self._policy.settle(candidate, attempt))

    def _call_vectorized(self, batch: list[Any]) -> list[Outcome] | Outcome:
        """An outcome for each candidate, or the one failure of the whole call."""
        argument = (
            {name: np.array([params[name] for params in batch]) for name in batch[0]}
            if isinstance(batch[0], Mapping)
            else np.array(batch)
        )
        start = time.perf_counter()
        try:
            result = self._func(argument)
        except Exception as error:
            return Outcome(error=error, seconds=time.perf_counter() - start)
        seconds = (time.perf_counter() - start) / len(batch)
        rows = _rows(result, len(batch), self.returns)
        return [interpret(row, self.returns, seconds) for row in rows]


def _rows(result: Any, k: int, returns: Returns) -> list[tuple[Any, Any]]:
    """A vectorized function's result, as a pair of values and constraints for each candidate."""
    if returns in ("terms", "objectives"):
        pair = isinstance(result, tuple | list) and len(result) == 2 and _depth(result[0]) == 2
        if isinstance(result, tuple) and not pair:  # Columns, most likely, which rows may resemble.
            raise ValueError(
                f"the vectorized function must return its {returns} as one array with a row for "
                "each candidate, not as a tuple; np.column_stack makes one of columns"
            )
    else:
        pair = isinstance(result, tuple) and len(result) == 2 and _depth(result[0]) > 0
    values, constraints = result if pair else (result, [()] * k)
    values, constraints = _entries(values, k, "values"), _entries(constraints, k, "constraints")
    limits = [row if is_several(row) else [row] for row in constraints]
    return list(zip(values, limits, strict=True))


def _depth(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 1 + max(map(_depth, value), default=0)
    return int(np.ndim(value))


def _is_shuffled(labels: list[Any], k: int) -> bool:
    return set(labels) == set(range(k)) and labels != list(range(k))


def _entries(part: Any, k: int, name: str) -> Any:
    if hasattr(part, "iloc") and _is_shuffled(list(part.index), k):
        raise ValueError(
            f"the vectorized function returned {name} whose index is in another order than the "
            "candidates; use .sort_index(), or .to_numpy() if they are in the right order"
        )
    # A list stays one: as an array, it would have 1.0 for True, and no masks.
    entries = part if isinstance(part, list | tuple) else unmasked(part)
    if not is_several(entries) or len(entries) != k:
        shape = np.shape(np.array(entries, dtype=object))
        raise ValueError(
            f"the vectorized function returned {name} of shape {shape} for {k} "
            "candidates; the first axis must have one entry for each candidate"
        )
    return entries
