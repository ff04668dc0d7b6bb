import pytest
from release import frozen, protocol_released  # noqa: F401 - it adds released://


@pytest.fixture(params=frozen.RELEASES.values(), ids=str)
def old(request):
    """Each release in turn."""
    return request.param
