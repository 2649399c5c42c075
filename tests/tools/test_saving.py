"""What --screenshot and --dump write, and what they say when they cannot."""

import shutil
from types import SimpleNamespace
from unittest import mock

import pytest
from PIL import Image

from compositor.tools.dump import Dump
from compositor.tools.screenshot import encoded_by_suffix
from compositor.wire import events
from tests.support import reference
from tests.support.compare import assert_close
from tests.support.programs import read_png, wlplanes
from tests.support.sending import gentle


def save(path):
    path.write_bytes(encoded_by_suffix(Image.fromarray(gentle()), path))


def test_a_screenshot_as_jpeg(tmp_path):
    Image.fromarray(gentle()).save(tmp_path / "in.png")
    client = "wlplanes", "send", tmp_path / "in.png"
    wlplanes("run", "--size=64x48", "--screenshot", tmp_path / "s.jpg", "--", *client)
    assert (tmp_path / "s.jpg").read_bytes().startswith(b"\xff\xd8\xff")
    assert_close(read_png(tmp_path / "s.jpg"), gentle(), 4)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("s.BMP", "BMP"),
        ("s.webp", "WEBP"),
        ("s.tif", "TIFF"),
        ("s.ppm", "PPM"),
        ("s", "PNG"),
        ("s.1", "PNG"),
        ("s.psd", "PNG"),  # Pillow reads it, and does not write it.
    ],
)
def test_the_suffix_chooses_the_format(tmp_path, name, kind):
    save(tmp_path / name)
    with Image.open(tmp_path / name) as image:
        assert image.format == kind
    assert_close(read_png(tmp_path / name), gentle(), 0)


def test_every_suffix_that_pillow_knows_gets_a_file(tmp_path):
    for suffix in Image.registered_extensions():
        save(tmp_path / f"s{suffix}")
        assert (tmp_path / f"s{suffix}").stat().st_size


def test_a_dump_folder_that_cannot_be_written(tmp_path):
    """Not even root can write in /proc."""
    done = wlplanes("run", "--dump=/proc", "--", "touch", tmp_path / "ran", status=1)
    (line,) = done.stderr.splitlines()
    assert "cannot write in the folder /proc" in line
    assert not (tmp_path / "ran").exists()


def test_a_dump_that_fails_later_says_so_once(tmp_path, caplog):
    bus = events.Events()
    dump = Dump(bus, tmp_path / "dump")
    buffer = SimpleNamespace(geometry=None, memories=(), client=1, id=2)
    picture = SimpleNamespace(size=(1, 1), rgba=bytes(4))
    commit = mock.Mock(events.Commit, buffer=buffer, convert=lambda crop: picture)
    bus.listeners[0](commit)
    assert not dump.failed
    assert [file.suffix for file in (tmp_path / "dump").iterdir()] == [".png"]
    shutil.rmtree(tmp_path / "dump")
    for _ in range(2):
        bus.listeners[0](commit)
    assert dump.failed
    (line,) = caplog.messages
    assert "the dump stops here" in line


@pytest.mark.parametrize("inverted", [False, True])
def test_a_dump_keeps_the_padding_out_of_the_rows_that_are_shown(fresh_server, tmp_path, inverted):
    """As from a decoder that rounds 20 rows up to 32, and leaves zeros there, which are green."""
    y, u, v = reference.yuv_samples("NV12", 32, 32, sharp=False, seed=1)
    y[20:] = u[10:] = v[10:] = 0
    client = fresh_server(f"--dump={tmp_path}").connect()
    window = client.window()
    viewport = client["wp_viewporter"].get_viewport(window.surface)
    viewport.set_source(0, 12 if inverted else 0, 32, 20)
    window.show(client.buffer(reference.pack_yuv("NV12", y, u, v), "dmabuf", flags=int(inverted)))

    (file,) = tmp_path.glob("*.png")
    in_memory_order = read_png(file)[::-1] if inverted else read_png(file)
    assert_close(in_memory_order[:20], reference.zscale("NV12", y[:20], u[:10], v[:10]))
    assert_close(in_memory_order[20:], reference.zscale("NV12", y, u, v)[20:])
