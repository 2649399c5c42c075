"""Clients that misuse wp_fifo_v1 and wp_commit_timing_v1."""

from tests.faults.catalogue import fault, wrong_order_if
from tests.support.client import RED, solid

FIFO_MANAGER = "wp_fifo_manager_v1"
TIMING_MANAGER = "wp_commit_timing_manager_v1"


@fault("second-fifo", "already has a fifo object")
def two_fifos(client, faulty):
    surface = client.surface()
    first = client[FIFO_MANAGER].get_fifo(surface)
    if not faulty:
        first.destroy()
    client[FIFO_MANAGER].get_fifo(surface)


@fault("second-commit-timer", "already has a commit timer")
def two_timers(client, faulty):
    surface = client.surface()
    first = client[TIMING_MANAGER].get_timer(surface)
    if not faulty:
        first.destroy()
    client[TIMING_MANAGER].get_timer(surface)


@fault("invalid-timestamp", "tv_nsec is 1000000000")
def does_not_carry_its_nanoseconds(client, faulty):
    timer = client[TIMING_MANAGER].get_timer(client.surface())
    timer.set_timestamp(0, 1, 1_000_000_000 if faulty else 999_999_999)


@fault("second-timestamp", "already has a timestamp")
def two_timestamps(client, faulty):
    surface = client.window(solid(RED)).surface
    timer = client[TIMING_MANAGER].get_timer(surface)
    timer.set_timestamp(0, 1, 0)
    wrong_order_if(faulty, lambda: timer.set_timestamp(0, 2, 0), surface.commit)


@fault("pacing-without-surface", "was destroyed")
def sets_a_barrier_too_late(client, faulty):
    surface = client.surface()
    fifo = client[FIFO_MANAGER].get_fifo(surface)
    wrong_order_if(faulty, surface.destroy, fifo.set_barrier)


@fault("pacing-without-surface", "was destroyed")
def waits_for_a_barrier_too_late(client, faulty):
    surface = client.surface()
    fifo = client[FIFO_MANAGER].get_fifo(surface)
    wrong_order_if(faulty, surface.destroy, fifo.wait_barrier)


@fault("pacing-without-surface", "was destroyed")
def sets_a_timestamp_too_late(client, faulty):
    surface = client.surface()
    timer = client[TIMING_MANAGER].get_timer(surface)
    wrong_order_if(faulty, surface.destroy, lambda: timer.set_timestamp(0, 1, 0))
