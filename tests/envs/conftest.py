import pytest

from ma_dfrc import ENV_IDS
from ma_dfrc.tasks import TASKS

SLIDING = [id for id, task in TASKS.items() if task.action == "moves" and task.beams != "action"]


@pytest.fixture(params=ENV_IDS)
def every_id(request):
    return request.param


@pytest.fixture(params=SLIDING)
def env_id(request):
    """The ids whose antennas slide, and whose beams the environment forms."""
    return request.param
