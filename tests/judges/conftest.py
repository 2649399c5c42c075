from contextlib import closing

import pytest

from compositor.tools.checks.codes import JUDGES
from tests.judges.bench import Judge


@pytest.fixture(scope="session", params=JUDGES)
def judge(request):
    with closing(Judge(request.param)) as judge:
        yield judge


@pytest.fixture(scope="session", params=JUDGES)
def judge_on_device(request):
    with closing(Judge(request.param, on_device=True)) as judge:
        yield judge
