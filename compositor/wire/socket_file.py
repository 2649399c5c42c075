"""A display's socket, which appears only once it is listening.

libwayland's own appears a moment sooner, so a script that waits for the file could be refused.
The lock file beside it is libwayland's convention for "this name is in use".
"""

import fcntl
import os
import socket
from contextlib import ExitStack
from pathlib import Path


def open_socket(path: Path, cleanup: ExitStack) -> int | None:
    """The listening fd, or None if another compositor has the name. Raises OSError.

    Closing `cleanup` removes the socket's file and its lock.
    """
    with ExitStack() as undo:
        if not _take_lock(path.with_name(f"{path.name}.lock"), undo):
            return None
        fd = _listen_at(path, undo)
        cleanup.push(undo.pop_all())
        return fd


def _take_lock(path: Path, undo: ExitStack) -> bool:
    """False if another process holds it."""
    lock = os.open(path, os.O_CREAT | os.O_RDWR, 0o660)
    undo.callback(os.close, lock)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    undo.callback(path.unlink, missing_ok=True)
    return True


def _listen_at(path: Path, undo: ExitStack) -> int:
    """Listens under a hidden name in the same folder, and then renames that to `path`."""
    folder = os.open(path.parent, os.O_PATH)
    undo.callback(os.close, folder)
    # By way of the folder's fd, the hidden path is always short enough for a socket's address.
    hidden = Path(f"/proc/self/fd/{folder}/.wlplanes-{os.getpid()}")
    hidden.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(hidden))
        undo.callback(hidden.unlink, missing_ok=True)
        listener.listen(socket.SOMAXCONN)
        hidden.rename(path)
        undo.callback(path.unlink, missing_ok=True)
        return listener.detach()
