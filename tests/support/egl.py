"""EGL in the tests' own process: the one driver that they share, and the errors they expect."""

from functools import cache

import pytest

from compositor.egl.choice import open_driver
from compositor.egl.tokens import EglError


@cache
def driver():
    return open_driver()


def fails_with(code, words=None):
    return pytest.raises(EglError, match=words, check=lambda error: error.code == code)
