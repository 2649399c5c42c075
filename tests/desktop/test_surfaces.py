"""Double-buffered state, subsurfaces, frame callbacks, release, presentation and screencopy."""

import time
from pathlib import Path

import numpy as np
import pytest

from tests.support.client import BLACK, BLUE, GREEN, RED, WHITE, solid
from tests.support.compare import assert_close
from tests.support.programs import eventually


def test_headless_is_black_and_each_window_opens_on_top_at_the_origin(client):
    assert not client.screen().any()
    first = client.window(solid(RED, 40, 40))
    client.window(solid(BLUE, 20, 20))
    assert first.toplevel.all("configure")[0] == (0, 0, b"")
    assert [client.pixel(n, n) for n in (0, 20, 40)] == [BLUE, RED, BLACK]


def test_nothing_shows_before_commit(client):
    window = client.window(solid(RED))
    window.surface.attach(client.buffer(solid(BLUE)), 0, 0)
    window.surface.damage(0, 0, 32, 32)
    window.surface.set_buffer_scale(2)
    assert client.pixel(31, 31) == RED
    window.surface.commit()
    assert [client.pixel(15, 15), client.pixel(16, 16)] == [BLUE, BLACK]


def test_a_frame_is_composited_and_its_buffer_released_before_the_callback(server, client):
    buffer = client.window().show(solid(RED))
    assert buffer.events == [("release",)]
    story = [event["event"] for event in server.events if event["event"] != "shader"]
    assert story[-6:] == ["upload", "release", "draw", "shown", "frame", "callback"]


def test_a_buffer_replaced_before_the_next_frame_is_released_and_its_damage_kept(serve):
    client = serve("--refresh=5").connect()
    window = client.window(solid(RED))
    skipped = client.commit(window.surface, solid(GREEN), damage=(0, 0, 8, 8))
    window.show(solid(BLUE), damage=(24, 24, 8, 8))
    assert skipped.events == [("release",)]
    assert [client.pixel(n, n) for n in (0, 16, 31)] == [BLUE, RED, BLUE]


def test_premultiplied_layers(either_server):
    client = either_server.connect()
    for colour in WHITE, (100, 0, 0, 128), (0, 0, 60, 64):
        client.window(solid(colour, 200, 200))
    expected = (np.array((100, 0, 0)) + 255 * 127 / 255) * 191 / 255 + (0, 0, 60)
    assert_close(client.screen(0, 0, 200, 200), expected, 1)


def test_an_opaque_region_hides_what_is_under_it(server, client):
    under = client.window(solid(RED))
    window = client.window()
    window.surface.set_opaque_region(client.region(0, 0, 16, 32))
    window.show(solid((0, 0, 255, 255)))
    under.show(solid(GREEN))
    redrawn = [d for d in server.of("draw") if d["surface"] == under.surface.id][-1]
    assert redrawn["boxes"] == [[16, 0, 32, 32]]
    assert_close(client.screen(0, 0, 32, 32), BLUE, 0)


def test_a_synchronised_subsurface_waits_for_its_parent(client):
    window = client.window(solid(RED))
    child, subsurface = window.child(8, 8)
    replaced = client.commit(child, solid(GREEN, 8, 8))
    client.commit(child, solid(BLUE, 8, 8))
    assert (client.pixel(8, 8), replaced.events) == (RED, [("release",)])
    window.surface.commit()
    assert client.pixel(8, 8) == BLUE
    subsurface.set_position(40, 0)
    client.commit(child, solid(GREEN, 8, 8))
    subsurface.set_desync()
    assert client.pixel(8, 8) == GREEN
    window.surface.commit()
    assert [client.pixel(8, 8), client.pixel(40, 0)] == [RED, GREEN]


def test_a_desynchronised_child_of_a_synchronised_one_waits_too(client):
    window = client.window(solid(RED))
    middle, _ = window.child()
    inner, subsurface = window.child(parent=middle)
    subsurface.set_desync()
    client.commit(inner, solid(BLUE, 4, 4))
    client.commit(middle, solid(GREEN, 8, 8))
    assert client.pixel() == RED
    window.surface.commit()
    assert [client.pixel(), client.pixel(4, 4)] == [BLUE, GREEN]


def test_waiting_commits_of_different_sizes(client):
    window = client.window(solid(RED, 64, 64))
    child, _ = window.child()
    client.commit(child, solid(GREEN))
    window.surface.commit()
    assert client.pixel() == GREEN
    client.commit(child, solid(WHITE, 64, 64))
    client.commit(child, solid(BLUE))
    window.surface.commit()
    assert [client.pixel(), client.pixel(40, 40)] == [BLUE, RED]


def test_a_waiting_commit_is_never_stuck(client):
    window = client.window(solid(RED))
    middle, outer = window.child()
    inner, subsurface = window.child(parent=middle)
    client.commit(middle, solid(GREEN))
    window.surface.commit()
    subsurface.set_desync()
    client.commit(inner, solid(BLUE))
    outer.set_desync()
    assert client.pixel() == BLUE

    outer.set_sync()
    callback, buffer = middle.frame(), client.commit(middle, solid(WHITE))
    outer.destroy()
    client.wait(lambda: callback.events)
    assert (buffer.events, client.pixel()) == ([("release",)], RED)


def test_subsurface_stacking(client):
    window = client.window(solid(RED))
    (green, lower), (blue, upper) = window.child(), window.child()
    client.commit(green, solid(GREEN))
    client.commit(blue, solid(BLUE))
    for restack, on_top in [
        (lambda: None, BLUE),
        (lambda: lower.place_above(blue), GREEN),
        (lambda: lower.place_below(window.surface), BLUE),
        (upper.destroy, RED),
    ]:
        restack()
        window.surface.commit()
        assert client.pixel() == on_top


def test_restacking_translucent_surfaces_repaints(client):
    window = client.window(solid(BLACK))
    (red, subsurface), (blue, _) = window.child(), window.child()
    client.commit(red, solid((128, 0, 0, 128)))
    client.commit(blue, solid((0, 0, 128, 128)))
    window.surface.commit()
    assert_close(client.pixel(), (64, 0, 128), 1)
    subsurface.place_above(blue)
    window.surface.commit()
    assert_close(client.pixel(), (128, 0, 64), 1)


def test_a_surface_is_told_when_it_is_on_the_output(server, client):
    output = client["wl_output"]
    window = client.window(solid(RED))
    server.place(window, 500, 0)
    client.roundtrip()
    assert [event for event in window.surface.events if event[0] in ("enter", "leave")] == [
        ("enter", output),
        ("leave", output),
    ]
    assert output.last("mode")[1:3] == (400, 300)


def test_presentation_feedback(serve):
    client = serve("--refresh=5").connect()
    presentation, output, window = (
        client["wp_presentation"],
        client["wl_output"],
        client.window(solid(RED)),
    )
    replaced = presentation.feedback(window.surface)
    client.commit(window.surface, solid(GREEN))
    shown, before = presentation.feedback(window.surface), time.monotonic()
    window.show(solid(BLUE))
    assert presentation.last("clock_id") == (time.CLOCK_MONOTONIC,)
    assert replaced.events == [("discarded",)]
    high, low, nanoseconds, period, *_ = shown.last("presented")
    assert before < (high << 32 | low) + nanoseconds / 1e9 < time.monotonic()
    assert (period, shown.last("sync_output")) == (200_000_000, (output,))


def screenshot_buffer(client, width, height, format="XRGB8888"):
    return client.wrap(
        client.file(4 * width * height), (format, width, height), [(0, 4 * width)], "shm"
    )


def test_copy_with_damage_waits_for_a_change(client):
    manager, window = client["zwlr_screencopy_manager_v1"], client.window(solid(RED))
    client.screen()
    shot = manager.capture_output(0, client["wl_output"])
    shot.copy_with_damage(screenshot_buffer(client, 400, 300))
    client.roundtrip()
    client.roundtrip()
    assert not shot.all("ready")
    window.show(solid(BLUE))
    assert [event[0] for event in shot.events[-3:]] == ["flags", "damage", "ready"]


@pytest.mark.parametrize(
    ("shape", "error"),
    [
        ((399, 300), "invalid_buffer"),
        ((400, 300, "RGBX8888"), "invalid_buffer"),
        ((400, 300), "already_used"),
    ],
)
def test_screencopy_errors(client, shape, error):
    shot = client["zwlr_screencopy_manager_v1"].capture_output(0, client["wl_output"])
    with client.refused(f"zwlr_screencopy_frame_v1.{error}"):
        for _ in range(2):
            shot.copy(screenshot_buffer(client, *shape))


def test_a_screenshot_of_nowhere_fails(client):
    shot = client["zwlr_screencopy_manager_v1"].capture_output_region(
        0, client["wl_output"], 999, 0, 9, 9
    )
    client.roundtrip()
    assert shot.events == [("failed",)]


def test_an_idle_compositor_never_wakes(server, client):
    def switches():
        threads = Path(f"/proc/{server.pid}/task").glob("*/status")
        return [
            line for t in threads for line in t.read_text().splitlines() if "ctxt_switches" in line
        ]

    def stays_asleep():
        before = switches()
        time.sleep(0.5)
        return switches() == before

    client.window(solid(RED))
    assert eventually(stays_asleep)


def test_offset_does_not_move_a_subsurface(client):
    window = client.window()
    child, _ = window.child(4, 4)
    child.offset(10, 10)
    client.commit(child, solid(BLUE, 4, 4))
    window.show(solid(RED))
    assert (client.pixel(4, 4), client.pixel(14, 14)) == (BLUE, RED)


@pytest.mark.parametrize(("cover", "answer"), [(31, "presented"), (32, "discarded")])
def test_a_wholly_covered_surface_is_not_presented(client, cover, answer):
    window = client.window(solid(RED))
    client.window(solid(BLUE, cover, 32))
    feedback = client["wp_presentation"].feedback(window.surface)
    window.show(solid(GREEN))
    assert feedback.events[-1][0] == answer


def test_single_pixel_buffers_need_no_files(server, client):
    window, manager = client.window(solid(RED)), client["wp_single_pixel_buffer_manager_v1"]
    before, full = server.counts()["fds"], 2**32 - 1
    buffers = [
        manager.create_u32_rgba_buffer(0, n % 256 * 0x01010101, 0, full) for n in range(1100)
    ]
    for index in 7, 1099:
        window.show(buffers[index])
        assert client.pixel() == (0, index % 256, 0)
    assert server.counts()["fds"] <= before + 1  # The last screenshot's may not be closed yet.
