"""Lets one thread at a time into eglext, as our context can be current in only one."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from compositor.eglext import _mirrors

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

LOCK = threading.RLock()


def in_turn(call: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """The call waits for its turn, and ends by freeing what collected buffers left behind."""

    @wraps(call)
    def take_turn(*arguments: _Parameters.args, **named: _Parameters.kwargs) -> _Result:
        with LOCK:
            try:
                return call(*arguments, **named)
            finally:
                _mirrors.drop_abandoned()

    return take_turn
