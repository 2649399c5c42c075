"""Third-party programs, headless, with --check watching."""

import subprocess

import pytest

from tests.support.compare import assert_close
from tests.support.programs import eventually
from tests.support.third_party import GSTREAMER_FORMATS, GTK, gstreamer_card

VIDEO = "av://lavfi:testsrc=size=320x240:rate=30"
MPV = "mpv", "--no-config", "--ao=null", "--really-quiet"
# With its default scalers on llvmpipe, newer mpv's own buffers are black, in Weston too.
MPV_GPU = "--vo=gpu", "--gpu-sw", "--gpu-context=wayland", "--scale=bilinear"


@pytest.fixture
def server(fresh_server):
    server = fresh_server("--size=1000x700", "--refresh=60", check=True)
    yield server
    server.assert_no_errors()


def changes(server):
    """Whether the picture will differ from what it is now."""
    before = server.screenshot()
    return lambda: eventually(lambda: bool((server.screenshot() != before).any()))


@pytest.mark.parametrize("name", GSTREAMER_FORMATS)
def test_gstreamer(server, name):
    """Its test card has snow in one corner, and is otherwise still."""
    command, expected = gstreamer_card(name, "smpte")
    server.launch(*command)
    server.wait_for_frames(5)
    assert_close(server.screenshot(), expected[:170])
    assert_close(server.screenshot(), expected[:, :230])
    assert changes(server)()
    assert (GSTREAMER_FORMATS[name], "shm") in {(i.format, i.path) for i in server.imports}


@pytest.mark.parametrize(
    "command",
    [
        ["weston-simple-shm"],
        ["weston-simple-egl"],
        ["weston-simple-damage", "--use-damage-buffer", "--rotating-transform"],
        ["weston-simple-damage", "--use-viewport", "--transform=90", "--scale=2"],
        ["weston-subsurfaces"],
        ["weston-presentation-shm"],
        ["glmark2-es2-wayland", "--size=320x240", "--run-forever"],
        [*MPV, "--vo=wlshm", VIDEO],
        [*MPV, *MPV_GPU, VIDEO],
    ],
    ids=lambda command: " ".join(word for word in command if word not in MPV[1:])[:40],
)
def test_animates(server, command):
    program = server.launch(*command, stdout=subprocess.DEVNULL)
    server.wait_for_frames(20)
    assert changes(server)()
    assert server.screenshot().max(axis=(0, 1)).min() > 100
    assert program.poll() is None


def test_weston_simple_egl_is_a_triangle_of_three_colours(server):
    server.launch("weston-simple-egl")
    server.wait_for_frames(3)

    def corners_show():
        pixels = server.screenshot()[:250, :250].reshape(-1, 3).astype(int)
        return bool(((2 * pixels - pixels.sum(axis=1, keepdims=True)).max(axis=0) > 200).all())

    assert eventually(corners_show)


@pytest.mark.parametrize(
    ("mode", "size"), [("-n", (421, 337)), ("-d", (220, 308)), ("-s", (55, 77)), ("-b", (220, 308))]
)
def test_weston_scaler(server, mode, size):
    server.launch("weston-scaler", mode, stdout=subprocess.DEVNULL)
    server.wait_for_window()
    shown = server.screenshot().any(axis=2)
    assert (shown.any(axis=0).sum(), shown.any(axis=1).sum()) == size


@pytest.mark.parametrize("vo", [["--vo=wlshm"], MPV_GPU], ids=["wlshm", "gpu"])
def test_mpv_takes_keys(server, vo):
    player = server.launch(*MPV, *vo, VIDEO)
    server.wait_for_frames(10)
    server.type("f")
    eventually(lambda: bool(server.screenshot()[600].any()))
    server.type("q")
    assert player.wait(30) == 0


def test_glmark2_takes_keys(server):
    program = server.launch(
        "glmark2-es2-wayland", "--size=320x240", "--run-forever", stdout=subprocess.DEVNULL
    )
    server.wait_for_frames(5)
    server.press("Escape")
    assert program.wait(30) == 0


@pytest.mark.parametrize(
    "terminal",
    [["foot", "--config=/dev/null", "sh"], ["weston-terminal", "--shell=/bin/sh"]],
    ids=["foot", "weston"],
)
def test_a_terminal_takes_typing(server, tmp_path, terminal):
    server.launch(*terminal, cwd=tmp_path, env={"LANG": "C.UTF-8"}, stderr=subprocess.DEVNULL)
    server.wait_for_window()
    changed = changes(server)
    server.type('echo "Hi, $((6*7))!" > out\n')
    eventually(
        lambda: (tmp_path / "out").exists() and (tmp_path / "out").read_text() == "Hi, 42!\n"
    )
    assert changed()


@pytest.mark.parametrize("program", ["gtk3-demo", "gtk4-demo"])
def test_gtk_takes_clicks(server, program):
    server.launch(program, env=GTK, stderr=subprocess.DEVNULL)
    title = server.wait_for_window().title
    server.click(80, 220)
    eventually(lambda: server.of("window")[-1]["title"] != title)
