"""Evaluation in worker processes."""

import sys

from ._attempt import Function, OnError, Policy, checked_function, checked_timeout
from ._base import Returns
from ._pool import PooledEvaluator, Slot, resolve_jobs
from ._processes.cores import Share
from ._sending import dumps


class JoblibEvaluator(PooledEvaluator):
    """Calls `func` in worker processes from joblib's loky, one candidate in each at a time.

    An exception, a hard crash or a timeout costs that candidate only. The worker is then
    replaced, and every process that `func` had started in it is ended.

    Args:
        func: Gets a copy of a candidate. Returns a number, `(number, constraints)` or an
            `Outcome`. Lambdas and closures work. It is pickled now, and sent to each worker once.
        n_jobs: The number of workers; -1 is one for each core. They start as they are needed.
        timeout: Seconds for one call. The time that a worker takes to start is not counted.
        returns, retries, on_error: See `Evaluator`.
    """

    def __init__(
        self,
        func: Function,
        *,
        n_jobs: int = -1,
        timeout: float | None = None,
        returns: Returns = None,
        retries: int = 0,
        on_error: OnError = "fail",
    ) -> None:
        from ._solver.solver import Solver  # here, since workers import this file too

        self._timeout = checked_timeout(timeout)
        self.returns = returns
        checked_function(func)
        self.solver = func if isinstance(func, Solver) else None
        try:
            self._pickled = dumps(func)
        except Exception as error:
            remedy = "have it open its files, locks and connections itself, or use InlineEvaluator"
            if isinstance(error.__cause__ or error, RecursionError) and sys.version_info >= (3, 14):
                remedy = "this Python needs joblib 1.5.1 or later"
            problem = f"{func!r:.80} cannot be sent to a worker ({error}); {remedy}"
            raise TypeError(problem) from error
        super().__init__(resolve_jobs(n_jobs), Policy(retries, on_error))
        self._limits = Share(self.n_jobs).variables({})

    def _new_slot(self) -> Slot:
        from ._processes.loky import Worker

        return Worker(self._pickled, self._timeout, self._limits)
