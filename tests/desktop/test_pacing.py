"""Refreshes, fifo barriers, target times, and which surfaces a waiting commit holds up."""

import time
from itertools import pairwise

import pytest

from compositor.base import limits
from tests.faults.popups import Popup
from tests.support.client import BLACK, BLUE, GREEN, RED, WHITE, Client, solid
from tests.support.pacing import HOUR, Paced, from_now
from tests.support.programs import eventually

PERIOD = 20_000_000  # In nanoseconds, at the 50 refreshes a second of this file's server.
SHADES = [(red, 0, 0) for red in range(10, 130, 10)]


@pytest.fixture
def server(serve):
    return serve("--refresh=50", "--check")


def fates(server):
    return [r["event"] for r in server.events if r["event"] in ("shown", "discarded")]


def test_frames_keep_to_the_beat_and_the_sequence_counts_refreshes(client):
    window = Paced(client)
    shown = []
    for pause in 0, 0.48, 0.007, 0.033:
        time.sleep(pause)
        shown.append(window.presented(window.commit(RED)))
    assert {each.period for each in shown} == {PERIOD}
    assert shown[1].sequence - shown[0].sequence >= 24
    for earlier, later in pairwise(shown):
        assert later.time - earlier.time == (later.sequence - earlier.sequence) * PERIOD


def test_with_no_refresh_rate_the_sequence_is_0_and_a_queue_still_shows_everything(serve):
    window = Paced(serve().connect())
    feedbacks = [window.commit(shade, fifo=True) for shade in SHADES]
    shown = [window.presented(feedback) for feedback in feedbacks]
    assert {(each.period, each.sequence) for each in shown} == {(0, 0)}


def test_a_fifo_shows_every_picture_in_a_refresh_of_its_own(server, client):
    window = Paced(client)
    feedbacks = [window.commit(shade, fifo=True) for shade in SHADES]
    sequence = [window.presented(feedback).sequence for feedback in feedbacks]
    assert sequence == sorted(set(sequence))
    assert client.pixel() == SHADES[-1]
    assert fates(server) == ["shown"] * len(SHADES)
    assert server.of("finding") == []


def test_an_empty_commit_that_waits_for_the_barrier_protects_the_picture_before_it(client):
    """Mesa's Vulkan commits twice a frame, in this way."""
    window = Paced(client)
    window.fifo.set_barrier()
    first = window.commit(RED, at=from_now(0.2))
    window.fifo.wait_barrier()
    window.surface.commit()
    second = window.commit(BLUE)
    assert window.presented(first).sequence < window.presented(second).sequence


def test_commits_that_leave_their_queue_together_are_discarded_but_for_the_last(server, client):
    window = Paced(client)
    red, green, blue = (client.buffer(solid(colour)) for colour in (RED, GREEN, BLUE))
    with client.in_one_write():
        first = window.commit(red, at=from_now(0.1))
        window.commit(green)
        last = window.commit(blue)
    window.presented(last)
    assert first.events == [("discarded",)]
    assert fates(server) == ["discarded", "discarded", "shown"]


def test_the_trace_says_why_each_commit_waits(server, client):
    window = Paced(client)
    red, green, blue = (client.buffer(solid(colour)) for colour in (RED, GREEN, BLUE))
    with client.in_one_write():
        shown = window.commit(red, fifo=True)
        window.commit(green, fifo=True, at=from_now(3600))
        window.commit(blue)
    window.presented(shown)
    waits = server.of("wait")
    assert [(wait["buffer"], wait["reason"]) for wait in waits] == [
        (green.id, "barrier"),
        (blue.id, "earlier-commit"),
        (green.id, "target-time"),
    ]
    assert 3000 < waits[-1]["seconds_ahead"] < 3600


@pytest.mark.parametrize("early", [0, 500_000, PERIOD - 1], ids=["exact", "as Mesa", "a period"])
def test_a_timed_commit_is_shown_on_the_beat_and_never_before_its_time(client, early):
    window = Paced(client)
    beat = window.presented(window.commit(RED))
    shown = window.presented(window.commit(BLUE, at=beat.time + 10 * PERIOD - early))
    assert shown.sequence >= beat.sequence + 10
    assert shown.time == beat.time + (shown.sequence - beat.sequence) * PERIOD


def test_a_time_just_before_a_refresh_does_not_miss_it(serve):
    """The refreshes are so far apart that a busy machine cannot be late for one."""
    window = Paced(serve("--refresh=0.5").connect())
    beat = window.presented(window.commit(RED))
    shown = window.presented(window.commit(BLUE, at=beat.time + beat.period - 1))
    assert shown.sequence == beat.sequence + 1


@pytest.mark.parametrize("past", [0, 1, 10**9])
def test_a_time_that_has_passed_is_no_wait(server, client, past):
    window = Paced(client)
    window.presented(window.commit(RED, at=past))
    assert server.of("wait") == []


@pytest.mark.parametrize("ahead", [HOUR, (2**64 - 1) * 10**9 - 10**18])
def test_a_timed_commit_holds_up_no_other_surface_of_its_client(client, ahead):
    parent = client.window(solid(RED, 64, 64))
    Paced(client, parent.surface).commit(BLUE, at=time.monotonic_ns() + ahead)
    assert client.pixel() == RED

    menu = Popup(client, parent)
    menu.open()
    other = client.window(solid(GREEN, 8, 8))
    other.show(solid(WHITE, 8, 8))
    assert client.pixel() == WHITE
    assert menu.popup.all("popup_done") == []


def test_a_desynchronised_subsurface_and_its_parent_do_not_wait_for_each_other(client):
    window = client.window(solid(RED, 64, 64))
    waiting, waiting_role = window.child()
    free, free_role = window.child(40, 40)
    waiting_role.set_desync()
    free_role.set_desync()
    Paced(client, waiting).commit(GREEN, at=from_now(3600))
    window.show(solid(BLUE, 64, 64))
    Paced(client, window.surface).commit(RED, at=from_now(3600))
    client.show(free, solid(WHITE, 8, 8))
    assert (client.pixel(), client.pixel(40, 40)) == (BLUE, WHITE)


def test_a_parent_waits_for_its_synchronised_child_and_they_change_together(client):
    window = client.window(solid(RED, 64, 64))
    child, _ = window.child(32, 32)
    timed = Paced(client, child)
    target = from_now(0.5)
    childs = timed.commit(GREEN, at=target)
    parents = Paced(client, window.surface).commit(BLUE)
    assert timed.presented(childs) == timed.presented(parents)
    assert timed.presented(parents).time >= target


def test_a_childs_later_commit_does_not_ride_on_its_parents_earlier_one(client):
    window = client.window(solid(RED))
    child, _ = window.child(40, 0)
    parent = Paced(client, window.surface)
    client.commit(child, solid(GREEN))
    timed = parent.commit(BLUE, at=from_now(0.3))
    client.commit(child, solid(WHITE))
    parent.presented(timed)
    assert (client.pixel(), client.pixel(40, 0)) == (BLUE, GREEN)
    parent.presented(parent.commit(BLUE))
    assert client.pixel(40, 0) == WHITE


def test_a_grandchild_holds_up_the_whole_synchronised_tree(client):
    window = client.window(solid(RED, 64, 64))
    child, _ = window.child()
    grandchild, role = window.child(parent=child)
    role.set_desync()  # It follows the window all the same, because its parent does.
    Paced(client, grandchild).commit(GREEN, at=from_now(3600))
    client.commit(window.surface, solid(BLUE, 64, 64))
    assert client.pixel(50, 50) == RED
    role.destroy()
    grandchild.destroy()
    assert client.pixel(50, 50) == BLUE


def test_a_change_of_mode_does_not_reorder_a_surfaces_commits(client):
    window = client.window(solid(RED, 64, 64))
    surface, role = window.child()
    window.surface.commit()
    child = Paced(client, surface)
    child.commit(GREEN, at=from_now(0.3))
    role.set_desync()
    child.presented(child.commit(BLUE))
    time.sleep(0.3)
    assert client.pixel() == BLUE


def test_a_synchronised_subsurface_ignores_its_barrier(server, client):
    window = client.window(solid(RED))
    child = Paced(client, window.child()[0])
    for shade in SHADES:
        child.commit(shade, fifo=True)
        window.surface.commit()
    window.show(solid(RED))
    assert client.pixel() == SHADES[-1]
    assert server.of("wait") == []


def test_a_popup_waits_for_the_commit_that_maps_its_parent(client):
    parent = client.window()
    Paced(client, parent.surface).commit(RED, at=from_now(0.3))
    menu = Popup(client, parent)
    menu.open()
    client.roundtrip()
    assert menu.popup.all("popup_done") == []


@pytest.mark.parametrize("hidden_by", ["a window", "a habit", "unplugging", "having no role"])
def test_a_hidden_windows_queue_still_moves(fresh_server, hidden_by):
    server = fresh_server("--refresh=50")
    client = server.connect()
    window = Paced(client, client.surface() if hidden_by == "having no role" else None)
    window.commit(WHITE)
    if hidden_by == "a window":
        client.window(solid(BLACK))
    elif hidden_by == "a habit":
        server.set_habits(withhold_frames="*")
    elif hidden_by == "unplugging":
        server.unplug_output()
    buffers = [client.buffer(solid(shade)) for shade in SHADES]
    for buffer in buffers:
        window.commit(buffer, fifo=True, at=from_now(0.05))
    client.wait(lambda: buffers[-1].all("release"))
    assert all(buffer.all("release") for buffer in buffers)


def test_queues_move_while_the_parent_compositor_hides_our_window(fresh_server, tmp_path):
    parent = fresh_server("--refresh=60", "--withhold-frames")
    name = tmp_path / "inner"
    parent.launch("wlplanes", "run", "--backend=wayland", f"--socket={name}")
    parent.wait_for_window()
    eventually(name.exists)
    with Client(parent.env | {"WAYLAND_DISPLAY": str(name)}) as client:
        window = Paced(client)
        buffers = [client.buffer(solid(shade)) for shade in SHADES[:4]]
        for buffer in buffers:
            window.commit(buffer, fifo=True)
        replaced = buffers[:-1]
        client.wait(lambda: replaced[-1].all("release"))
        assert all(buffer.all("release") for buffer in replaced)


def test_destroying_the_objects_leaves_what_they_asked_for(client):
    window = Paced(client)
    target = from_now(0.3)
    seconds, nanoseconds = divmod(target, 10**9)
    window.timer.set_timestamp(0, seconds, nanoseconds)
    window.fifo.set_barrier()
    window.timer.destroy()
    window.fifo.destroy()
    first = window.commit(RED)
    again = Paced(client, window.surface)
    second = again.commit(BLUE, fifo=True)
    assert target <= window.presented(first).time < window.presented(second).time


def test_a_surface_that_ends_while_it_waits_gives_everything_back(server, client):
    client.roundtrip()
    before = server.counts()["images"]
    window = Paced(client, client.surface())
    buffers = [client.buffer(solid(shade)) for shade in SHADES[:3]]
    feedbacks = [window.commit(buffer, at=from_now(3600)) for buffer in buffers]
    window.surface.destroy()
    client.roundtrip()
    assert [buffer.events for buffer in buffers] == [[("release",)]] * 3
    assert [feedback.events for feedback in feedbacks] == [[("discarded",)]] * 3
    assert fates(server) == ["discarded"] * 3
    for buffer in buffers:
        buffer.destroy()
    client.roundtrip()
    assert server.counts()["images"] == before


def test_a_buffer_may_be_destroyed_while_its_commit_waits(server, client):
    window = Paced(client)
    red = client.buffer(solid(RED))
    timed = window.commit(red, at=from_now(0.2))
    red.destroy()
    window.presented(timed)
    assert client.pixel() == RED
    window.presented(window.commit(BLUE))
    assert server.of("finding") == []


def test_check_finds_a_write_to_a_buffer_that_is_still_in_its_queue(server, client):
    window = Paced(client)
    red = client.buffer(solid(RED))
    window.commit(red, at=from_now(3600))
    client.roundtrip()
    assert server.of("finding") == []
    client.write(red, solid(GREEN))
    assert [finding["code"] for finding in server.of("finding")] == ["write-before-release"]


def test_a_client_may_queue_only_so_many_commits(server, client):
    window = Paced(client)
    window.commit(RED, at=from_now(3600))
    for _ in range(limits.WAITING_COMMITS - 1):
        window.surface.commit()
    client.roundtrip()
    with client.refused("wl_display.no_memory", "more than 256 unfinished commits"):
        window.surface.commit()
    server.connect().window(solid(GREEN))
