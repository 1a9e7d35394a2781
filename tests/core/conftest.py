import pytest

from asktell_de import AdaptiveDE, ClassicDE


@pytest.fixture(params=[ClassicDE, AdaptiveDE], ids=["classic", "adaptive"])
def algorithm(request):
    """The class of each algorithm: whatever the Optimizer promises, it promises for both."""
    return request.param
