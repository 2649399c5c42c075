"""Other compositors' habits, as a client sees them."""

import time

import pytest

from tests.support.client import BLUE, GREEN, RED, fourcc, shm_code, solid
from tests.support.programs import wlplanes


@pytest.mark.parametrize(
    ("habit", "shown", "replaced", "finally_"),
    [("at-once", 1, 1, 1), ("on-replacement", 0, 1, 1), ("late", 0, None, 1), ("never", 0, 0, 0)],
)
def test_release(serve, habit, shown, replaced, finally_):
    client = serve(f"--release={habit}").connect()
    window = client.window()
    buffer = window.show(solid(RED))
    assert len(buffer.events) == shown
    replaced_at = time.monotonic()
    window.show(solid(BLUE))
    if replaced is None:
        client.wait(lambda: buffer.events)
        assert time.monotonic() - replaced_at >= 0.1
    else:
        assert len(buffer.events) == replaced
    window.surface.attach(None, 0, 0)
    window.surface.commit()
    client.roundtrip()
    assert len(buffer.events) == finally_


def test_one_behind_holds_two_buffers_at_most(serve):
    client = serve("--release=one-behind").connect()
    window = client.window()
    buffers = [window.show(solid(RED)) for _ in range(3)]
    replaced_at = time.monotonic()
    buffers.append(window.show(solid(RED)))
    assert [len(buffer.events) for buffer in buffers[:2]] == [1, 1]
    client.wait(lambda: buffers[2].events)
    assert time.monotonic() - replaced_at >= 0.1
    assert [len(buffer.events) for buffer in buffers] == [1, 1, 1, 0]


@pytest.mark.parametrize(("habit", "outside_the_damage"), [("damage", RED), ("everything", BLUE)])
def test_upload(serve, habit, outside_the_damage):
    client = serve(f"--upload={habit}").connect()
    client.window(solid(RED)).show(solid(BLUE), damage=(0, 0, 1, 1))
    assert [client.pixel(), client.pixel(9, 9)] == [BLUE, outside_the_damage]


def test_callbacks_withheld_from_one_window_leave_the_other_its_pace(serve):
    server = serve("--withhold-frames=slow*")
    client = server.connect()
    slow, quick = client.window(title="slowcoach"), client.window(title="quick")
    child, _ = slow.child()
    callbacks = slow.surface.frame(), child.frame()
    client.commit(child, solid(RED))
    client.commit(slow.surface, solid(RED, 64, 64))
    for _ in range(10):
        quick.show(solid(GREEN))
    assert [callback.events for callback in callbacks] == [[], []]
    assert (client.pixel(), client.pixel(40, 40)) == (GREEN, RED)


def test_callbacks_withheld_from_all():
    assert (
        "with 1 frame shown"
        in wlplanes(
            "run",
            "--withhold-frames",
            "--frames=2",
            "--timeout=2",
            "--",
            "weston-simple-shm",
            status=124,
        ).stderr
    )


@pytest.mark.parametrize(
    ("option", "missing"),
    [
        ("--paths=shm", {"wl_drm", "zwp_linux_dmabuf_v1"}),
        ("--paths=wl_drm,dmabuf", {"wl_shm"}),
        ("--egl-wayland=off", {"wl_drm"}),
        ("--max-version=wp_viewporter=0", {"wp_viewporter"}),
    ],
)
def test_globals_left_out(serve, client, option, missing):
    assert client.globals.keys() - serve(option).connect().globals.keys() == missing


def test_older_versions(serve):
    client = serve(
        "--max-version=wl_compositor=4,wl_seat=5", "--max-version=zwp_linux_dmabuf_v1=2"
    ).connect()
    dmabuf = client["zwp_linux_dmabuf_v1"]
    client.window(client.buffer(solid(RED), "dmabuf"))
    assert [
        client.globals[name] for name in ("wl_compositor", "wl_seat", "zwp_linux_dmabuf_v1")
    ] == [4, 5, 2]
    assert {event[0] for event in dmabuf.events} == {"format"}


def test_chosen_formats(serve):
    server = serve("--formats=i420")
    client = server.connect()
    shm, drm, dmabuf = client["wl_shm"], client["wl_drm"], client.bind("zwp_linux_dmabuf_v1", 3)
    client.roundtrip()
    assert shm.all("format") == [(0,), (1,), (shm_code("YUV420"),)]
    assert drm.all("format") == dmabuf.all("format") == [(fourcc("YUV420"),)]
    assert (
        "does not offer NV12 by shm"
        in wlplanes("send", "--format=NV12", env=server.env, status=1).stderr
    )


def test_failing_imports(serve):
    server = serve("--fail-imports")
    client = server.connect()
    params = client.params([(client.file(64), 0, 16)])
    params.create(4, 4, fourcc("XRGB8888"), 0)
    window = client.window(client.buffer(solid(RED), "wl_drm"))
    assert params.events == [("failed",)]
    assert client.pixel(31, 31) == (255, 0, 255)
    window.show(solid(BLUE))
    assert client.pixel(31, 31) == BLUE
    assert "could not import" in wlplanes("send", "--path=dmabuf", env=server.env, status=1).stderr
