"""Where a study's solver runs: on this machine, or on the workers of a Dask scheduler."""

import contextlib
import logging
from collections.abc import Iterator, Mapping
from typing import Any

from evaluators import Evaluator, ExecutorEvaluator, Solver, SubprocessEvaluator

from .._store import RunFolder
from .._study.mistakes import InputError
from .._study.study import Study
from . import console

_CONNECT_SECONDS = 10


def evaluator_for(
    study: Study, solver: Solver, run: RunFolder
) -> contextlib.AbstractContextManager[Evaluator]:
    # The evaluator keeps every folder, until the run has stored the result and puts it away.
    keep = "none" if study.keep == "none" else "all"
    options: dict[str, Any] = {"workdir": run.work, "keep": keep, "retries": study.retries}
    if study.settings.scheduler:
        return cluster_evaluator(study, solver, options)
    return SubprocessEvaluator(solver, n_jobs=study.settings.workers or 1, **options)


@contextlib.contextmanager
def cluster_evaluator(
    study: Study, solver: Solver, options: Mapping[str, Any]
) -> Iterator[Evaluator]:
    """Without `workers`, as many runs go at once as the cluster has threads at the time."""
    with _connect(study) as client:
        if not client.nthreads():  # An adaptive cluster starts one when it sees our first run.
            console.complain(f"waiting for a worker to join {study.settings.scheduler}")
        n_jobs = study.settings.workers
        with ExecutorEvaluator(solver, client, n_jobs=n_jobs, **options) as evaluator:
            yield evaluator


def _connect(study: Study) -> Any:
    try:
        import distributed
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise ImportError(
            'a scheduler needs Dask; in a clone of asktell-de, run pip install ".[dask]"'
        ) from None
    # Dask logs a traceback for each error that it also raises.
    for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    address = str(study.settings.scheduler)
    try:
        # The client would take a while to say this.
        if not 0 < get_address_host_port(address)[1] < 2**16:
            raise ValueError("there is no such port")
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except OSError as error:
        raise ConnectionError(
            f"no Dask scheduler answers at {address} ({error.__cause__ or error}); "
            "check the address, and that `dask scheduler` is running there"
        ) from None
    except (TypeError, ValueError) as error:
        problem = f"cannot use {address!r} ({error}); write it like tcp://HOST:8786"
        raise InputError(study.path, "run.scheduler", problem) from None
