"""Saves a recording's frames on a thread, so that the compositor never encodes or writes one."""

import fcntl
import os
import queue
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from compositor.base.errors import SetupError
from compositor.tools.files import prepare_folder
from compositor.tools.recording import frame_files
from compositor.tools.screenshot import Picture


class Writer:
    """Writes frames into one folder, in order. After a failure it writes no more."""

    def __init__(self, folder: Path) -> None:
        prepare_folder(folder)
        self._claim = _claim(folder)
        self._folder = folder
        self._queue: queue.SimpleQueue[tuple[Picture, Sequence[str]] | None] = queue.SimpleQueue()
        self.added = 0  # How many frames it has been given.
        self.written = 0  # How many of those are in their files.
        self.failure: str | None = None
        # `news` turns readable when `written` or `failure` has changed.
        self.news, self._tell = socket.socketpair()
        # As a daemon, a thread that is stuck on a dead disk does not keep the process alive.
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def add(self, picture: Picture, renewed: Sequence[str]) -> None:
        self.added += 1
        self._queue.put((picture, renewed))

    def close(self, patience: float) -> None:
        """Waits for the frames that are left, for at most so many seconds."""
        self.news.close()
        self._queue.put(None)
        if not self.failure:
            self._thread.join(patience)
        if not self.failure and self.written < self.added:
            self.failure = f"the last frames were not written in {patience:g} s"
        os.close(self._claim)

    def _work(self) -> None:
        with self._tell:
            while not self.failure and (frame := self._queue.get()):
                self._write(*frame)
                with suppress(OSError):  # No one listens any more, or they have news already.
                    self._tell.send(b"\0", socket.MSG_DONTWAIT)

    def _write(self, picture: Picture, renewed: Sequence[str]) -> None:
        try:
            frame_files.write(frame_files.path_of(self._folder, self.written), picture, renewed)
        except Exception as error:  # Whatever it is, it must not end the thread unnoticed.
            self.failure = getattr(error, "strerror", None) or repr(error)
        else:
            self.written += 1


def _claim(folder: Path) -> int:
    """Refuses a folder that has a recording. Until the fd is closed, other runs refuse this one."""
    try:
        fd = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise SetupError(f"cannot read the folder {folder}: {error.strerror}") from None
    if not _lock(fd) or frame_files.has_frames(folder):
        os.close(fd)
        raise SetupError(f"the folder {folder} has a recording already; empty it, or name another")
    return fd


def _lock(fd: int) -> bool:
    """False if someone else has the lock."""
    try:
        fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        pass  # Some network file systems cannot lock a folder.
    return True
