"""The failures that reach a user as one line, never as a traceback."""

from compositor.base.statuses import CANNOT_RUN, NO_SUCH_PROGRAM


class SetupError(Exception):
    """Something is missing or wrong outside wlplanes: a library, a display, a file, an option."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status  # For the command to exit with.


class BufferReadError(Exception):
    """A client's buffer cannot be turned into pixels."""


def missing_library(soname: str, package: str) -> SetupError:
    """The error for a system library that cannot be loaded."""
    return SetupError(f"cannot load {soname}; on Debian and Ubuntu it is in the package {package}")


def cannot_run(program: str, error: OSError) -> SetupError:
    """The error for a program that cannot be started, with the status that a shell would give."""
    if isinstance(error, FileNotFoundError):
        return SetupError(f"cannot run {program}: no such program", NO_SUCH_PROGRAM)
    return SetupError(f"cannot run {program}: {error.strerror}", CANNOT_RUN)
