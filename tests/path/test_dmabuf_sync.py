"""The CPU brackets its use of a dma-buf with a request that the kernel can interrupt.

No kernel can be made to do that on cue, so here the request is scripted, on a plain file.
"""

import errno
import os
import struct

import pytest

from compositor.base.errors import BufferReadError
from compositor.buffers.memory import Memory

START_READING, END_READING = 1, 5


@pytest.fixture
def dmabuf():
    memory = Memory.holding(b"pixels")
    memory.is_dmabuf = True
    yield memory
    memory.drop()


def script_the_kernel(monkeypatch, failures):
    """Requests fail with each of these in turn. Gives the list of those that then succeed."""
    done = []

    def ioctl(_fd, _request, argument):
        if failures:
            code = failures.pop(0)
            raise OSError(code, os.strerror(code))
        done.extend(struct.unpack("Q", argument))
        return argument

    monkeypatch.setattr("fcntl.ioctl", ioctl)
    return done


def test_an_interrupted_request_is_made_again(monkeypatch, dmabuf):
    done = script_the_kernel(monkeypatch, [errno.EINTR, errno.EAGAIN, errno.EINTR])
    assert dmabuf.read_rows(0, 6, 6, 1) == b"pixels"
    assert done == [START_READING, END_READING]


def test_a_file_with_no_such_request_is_read(monkeypatch, dmabuf):
    script_the_kernel(monkeypatch, [errno.ENOTTY, errno.ENOTTY])
    assert dmabuf.read_rows(0, 6, 6, 1) == b"pixels"


def test_any_other_failure_is_not_passed_off_as_pixels(monkeypatch, dmabuf):
    script_the_kernel(monkeypatch, [errno.EIO])
    with pytest.raises(BufferReadError, match="Input/output error"):
        dmabuf.read_rows(0, 6, 6, 1)
