"""The exit statuses that mean something particular. They are those of the shell and `timeout`."""

BAD_USAGE = 2
TIMED_OUT = 124
CANNOT_RUN = 126
NO_SUCH_PROGRAM = 127


def status_of_signal(number: int) -> int:
    """The status that a shell gives a program which this signal has ended."""
    return 128 + number
