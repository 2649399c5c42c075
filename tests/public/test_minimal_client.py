"""examples/minimal_client.py, on wlplanes and on Weston."""

import ast
import sys

import numpy as np
import pytest

from tests.support import reference
from tests.support.compare import assert_close
from tests.support.programs import ROOT, background, eventually, read_png, run, wlplanes
from tests.support.weston_gl import weston_gl

EXAMPLE = ROOT / "examples/minimal_client.py"

# Colour bars at 75%, in BT.601's limited range, as Y, U and V. These are the standard's values.
BARS = [
    (180, 128, 128),
    (162, 44, 142),
    (131, 156, 44),
    (112, 72, 58),
    (84, 184, 198),
    (65, 100, 212),
    (35, 212, 114),
    (16, 128, 128),
]
BLACK = 16, 128, 128
ORANGE = 146, 53, 193


def expected(number, format="NV12"):
    """What zscale makes of the picture with this number."""
    yuv = np.full((180, 320, 3), BLACK, np.uint8)
    yuv[:120] = np.repeat(BARS, 40, axis=0)
    yuv[120:160, :, 0] = np.repeat(np.rint(np.linspace(16, 235, 16)), 20)
    yuv[160:, 20 * number : 20 * number + 20] = ORANGE
    rows_to_a_sample = 2 if format == "NV12" else 1
    chroma = yuv[::rows_to_a_sample, ::2]
    return reference.zscale(format, yuv[..., 0], chroma[..., 1], chroma[..., 2])


def checked_frame(client, count, folder, *options):
    """The screen after so many frames, of a client that draws no finding."""
    screenshot = folder / "screen.png"
    options += "--backend=headless", "--check", f"--frames={count}", f"--screenshot={screenshot}"
    done = wlplanes("run", *options, "--", sys.executable, client)
    assert "check: 0 errors, 0 warnings" in done.stderr
    return read_png(screenshot)


def edited(folder, changes):
    source = EXAMPLE.read_text()
    for old, new in changes.items():
        assert source.count(old) == 1, old
        source = source.replace(old, new)
    copy = folder / "edited.py"
    copy.write_text(source)
    return copy


@pytest.mark.parametrize("count", [1, 2, 19])
def test_its_pixels_are_zscales(count, tmp_path):
    # Only a label that arrives can overrule this default.
    screen = checked_frame(EXAMPLE, count, tmp_path, "--yuv-default=bt709")
    assert_close(screen, expected((count - 1) % 16))


def test_a_larger_stride_is_only_padding(tmp_path):
    client = edited(tmp_path, {"STRIDE = 320": "STRIDE = 384"})
    assert_close(checked_frame(client, 2, tmp_path), expected(1))


DRAW_YUYV = """
def draw(memory, offset, rows):
    for y, row in enumerate(rows):
        for x in range(0, WIDTH, 2):
            left, u, v = row[x]
            right, _, _ = row[x + 1]
            write(memory, offset + y * STRIDE + x * 2, [left, u, right, v])

# Connect,"""


def test_the_exercise_of_chapter_5_can_be_done_as_it_says(tmp_path):
    changes = {
        "WlShm.format.nv12": "WlShm.format.yuyv",
        "STRIDE = 320": "STRIDE = 704",
        "CHROMA_OFFSET + STRIDE * HEIGHT // 2": "126_720",
        "# Connect,": DRAW_YUYV,
    }
    assert_close(checked_frame(edited(tmp_path, changes), 2, tmp_path), expected(1, "YUYV"))


def test_it_needs_only_pywayland():
    modules = set()
    for node in ast.walk(ast.parse(EXAMPLE.read_text())):
        if isinstance(node, ast.Import):
            modules.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            modules.add(node.module)
    packages = {module.partition(".")[0] for module in modules}
    assert packages - sys.stdlib_module_names == {"pywayland"}


def test_it_says_so_when_there_is_no_compositor():
    done = run(sys.executable, EXAMPLE, status=1)
    assert "cannot connect to a Wayland compositor" in done.stderr


def test_it_passes_audit():
    done = wlplanes("audit", "--", sys.executable, EXAMPLE, timeout=280)
    assert " 0 failed" in done.stdout
    assert "warning" not in done.stdout
    assert "the compositor does not take NV12 by wl_shm" in done.stdout
    assert "it ends, with status 0" in done.stdout


def window_on(screen):
    """Weston puts a window anywhere. Its top left pixel is the first that is not the background."""
    places = np.argwhere(screen.any(axis=2))
    assert len(places)
    y, x = places[0]
    return screen[y : y + 180, x : x + 320].astype(int)


def place_of_the_square(weston):
    """Checks the picture, and returns the step that the square is under."""
    window = window_on(weston.screen())
    assert window.shape == (180, 320, 3)
    # Compositors interpolate chroma differently, so only the middles of patches are compared.
    middles = window[10::20, 10::20]
    number = int(middles[-1, :, 0].argmax())
    assert np.abs(middles - expected(number)[10::20, 10::20]).max() <= 3
    return number


def test_it_shows_and_moves_on_westons_gl_renderer():
    with weston_gl() as weston, background(sys.executable, EXAMPLE, env=weston.env) as client:
        first = eventually(lambda: place_of_the_square(weston))
        eventually(lambda: place_of_the_square(weston) != first)
        assert client.poll() is None
