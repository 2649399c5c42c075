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
    """The listening fd, or None if another compositor has the name. Raises OSError."""
    with ExitStack() as undo:
        lock_path = path.with_name(f"{path.name}.lock")
        undo.callback(os.close, lock := os.open(lock_path, os.O_CREAT | os.O_RDWR, 0o660))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return None
        undo.callback(lock_path.unlink, missing_ok=True)
        folder = os.open(path.parent, os.O_PATH)
        undo.callback(os.close, folder)
        hidden = Path(f"/proc/self/fd/{folder}/.wlplanes-{os.getpid()}")  # Always short enough.
        hidden.unlink(missing_ok=True)
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(str(hidden))
            undo.callback(hidden.unlink, missing_ok=True)
            listener.listen(socket.SOMAXCONN)
            hidden.rename(path)
            undo.callback(path.unlink, missing_ok=True)
            cleanup.push(undo.pop_all())
            return listener.detach()
