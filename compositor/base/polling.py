"""Asks whether a file is ready, without waiting for it."""

import select


def is_ready(fd: int, event: int) -> bool:
    """`event` is such as `select.POLLIN`. A file that has failed or hung up counts as ready."""
    poll = select.poll()  # Unlike `select.select`, it takes an fd of any number.
    poll.register(fd, event)
    return bool(poll.poll(0))
