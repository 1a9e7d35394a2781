import pytest

from tests.evaluators.processes import local_cluster


@pytest.fixture(scope="module")  # Even when idle, it takes a tenth of a core.
def dask_client(tmp_path_factory):
    """A real cluster on loopback: two worker processes, which their nannies restart."""
    distributed = pytest.importorskip("distributed")
    with (
        local_cluster(
            tmp_path_factory.mktemp("dask"), n_workers=2, threads_per_worker=1
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
