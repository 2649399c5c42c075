"""swaybg, wofi and wtype, as a shell script would use them, with --check watching."""

import subprocess

import numpy as np
import pytest
from PIL import Image

from tests.support.programs import eventually, run
from tests.support.third_party import GTK

UTF8 = {"LANG": "C.UTF-8", "LC_ALL": "C.UTF-8"}


@pytest.fixture
def server(fresh_server):
    server = fresh_server("--size=640x480", "--refresh=60", check=True)
    yield server
    server.assert_no_errors()


def test_swaybg_fills_the_output_whatever_its_size(server, tmp_path):
    picture = np.random.default_rng(1).integers(0, 256, (480, 640, 3), np.uint8)
    Image.fromarray(picture).save(tmp_path / "noise.png")
    server.launch("swaybg", "-i", tmp_path / "noise.png", "-m", "tile", stderr=subprocess.DEVNULL)
    assert server.wait_for_window().app_id == "wallpaper"
    eventually(lambda: np.array_equal(server.screenshot(), picture))
    server.set_output(size=(1280, 200))
    eventually(lambda: np.array_equal(server.screenshot(), np.tile(picture[:200], (1, 2, 1))))


def test_wtype_picks_from_wofi(server, tmp_path):
    env = GTK | UTF8 | {"XDG_CACHE_HOME": str(tmp_path), "XDG_CONFIG_HOME": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    wofi = server.launch("wofi", "--dmenu", env=env, **pipes)
    wofi.stdin.write(b"apple\nbanana\ncherry\n")
    wofi.stdin.close()
    window = server.wait_for_window()
    server.wait_until_idle()
    x, y, width, height = server.geometry(window)
    assert (window.kind, 0 < x < 320 < x + width, 0 < y < 240 < y + height) == ("layer", True, True)
    run("wtype", "cher", env=server.env)
    server.wait_until_idle()
    run("wtype", "-k", "Return", env=server.env)
    assert (wofi.wait(30), wofi.stdout.read()) == (0, b"cherry\n")


def test_wtype_and_the_fixture_take_turns_in_a_terminal(server, tmp_path):
    command = "foot", "--config=/dev/null", "sh", "-c", "cat > out"
    terminal = server.launch(*command, cwd=tmp_path, env=UTF8, stderr=subprocess.DEVNULL)
    server.wait_for_window()
    run("wtype", "Ωé ✓", env=server.env | UTF8)
    server.type(" And\n")
    run("wtype", "-M", "ctrl", "d", env=server.env)
    assert terminal.wait(30) == 0
    assert (tmp_path / "out").read_text() == "Ωé ✓ And\n"
