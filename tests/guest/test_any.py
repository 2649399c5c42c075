"""What holds in either guest."""

import fcntl
import json
import mmap
import os
import struct

import numpy as np
import pytest

from tests.support import reference
from tests.support.client import BLUE, GREEN, RED, Client, fourcc, solid
from tests.support.compare import assert_close
from tests.support.egl import driver
from tests.support.imports import how
from tests.support.programs import WLPLANES, eventually, run, wlplanes

PARAMS = "zwp_linux_buffer_params_v1"
XRGB = fourcc("XRGB8888")


@pytest.fixture
def server(serve):
    return serve("--egl-wayland=builtin")


def test_info_names_each_provider_and_tests_each_layout():
    info = json.loads(wlplanes("info", "--json").stdout)
    providers = [extension["provider"] for extension in info["extensions"].values()]
    virgl = "virgl" in info["renderer"]
    assert providers == ["builtin", "native", "builtin", "builtin", "builtin"]
    reason = info["extensions"]["EGL_EXT_image_dma_buf_import"]["reason"]
    assert ("ignores plane offsets" in reason) == virgl
    assert info["explicit_sync"]
    assert [case["result"] for case in info["self_test"]] == ["right"] * 15
    assert {
        (c["path"], c["layout"]) for c in info["self_test"] if c["transfer"] == "zero-copy"
    } == {
        (path, layout)
        for path in ("wl_drm", "dmabuf")
        for layout in ("RGB", "RGBA", *["Y_UV", "Y_U_V", "Y_XUXV"] * (not virgl))
    }


def advertised(feedback):
    fd, size = feedback.last("format_table")
    table = list(struct.iter_unpack("I4xQ", os.pread(fd, size, 0)))
    return [
        table[i]
        for (indices,) in feedback.all("tranche_formats")
        for i in np.frombuffer(indices, np.uint16)
    ]


def test_feedback(client):
    assert client.globals["zwp_linux_dmabuf_v1"] == 6
    dmabuf = client.bind("zwp_linux_dmabuf_v1", 5)
    feedbacks = dmabuf.get_default_feedback(), dmabuf.get_surface_feedback(client.surface())
    client.roundtrip()
    assert (dmabuf.version, dmabuf.events) == (5, [])
    for feedback in feedbacks:
        assert feedback.last("main_device") == (struct.pack("Q", driver().node.stat().st_rdev),)
        assert {(XRGB, 0), (XRGB, (1 << 56) - 1), (fourcc("NV12"), 0)} <= set(advertised(feedback))
        assert feedback.events[-1] == ("done",)


def test_every_advertised_format_imports_and_shows_right(server, client, real_buffer):
    feedback = client["zwp_linux_dmabuf_v1"].get_default_feedback()
    window = client.window()
    names = {fourcc(name): name for name in [*reference.RGB_FORMATS, *reference.YUV_FORMATS]}
    wrong = []
    for format in {names[code]: None for code, _ in advertised(feedback)}:
        frame, expected = reference.case(format, 70, 66)
        window.show(real_buffer(client, frame, separate=True))
        if np.abs(client.screen(0, 0, 70, 66) - expected[..., :3].round().astype(int)).max() > 2:
            wrong.append((format, how(server)))
    assert wrong == []
    assert len(server.of("import")) == len(names)


@pytest.mark.parametrize("format", ["XRGB8888", "NV12", "YUV420", "YUYV"])
@pytest.mark.parametrize(("padding", "offset"), [(24, 0), (0, 4096), (3, 5)])
def test_padding_and_offsets_are_never_silently_wrong(client, real_buffer, format, padding, offset):
    frame, expected = reference.case(format, 70, 66)
    client.window(real_buffer(client, frame, padding=padding, offset=offset))
    assert_close(client.screen(), expected[..., :3])


@pytest.mark.parametrize(
    ("modifiers", "match"),
    [((1 << 56 | 1, 1 << 56 | 1), "not advertised"), ((0, 1), "different modifier")],
)
def test_modifiers_are_checked(client, modifiers, match):
    params, fd = client.params([]), client.file(4096)
    with client.refused(f"{PARAMS}.invalid_format", match):
        for plane, modifier in enumerate(modifiers):
            params.add(fd, plane, 64 * plane, 8, modifier >> 32, modifier)
        params.create(8, 8, fourcc("NV12"), 0)


def test_a_zero_copy_buffer_is_imported_once_and_held_until_replaced(server, client, real_buffer):
    red, blue = (real_buffer(client, solid(colour)) for colour in (RED, BLUE))
    window = client.window(red)
    assert how(server) == ("dmabuf", "RGB", "native", "zero-copy")
    red.native.write(0, solid(GREEN).planes[0].tobytes())
    window.surface.damage(0, 0, 32, 32)
    window.surface.commit()
    assert (client.pixel(), red.events) == (GREEN, [])
    for buffer in blue, red, blue:
        window.show(buffer)
    assert (len(red.events), len(server.of("image")), server.of("upload")) == (2, 2, [])


@pytest.mark.parametrize(("green", "codes"), [(1, []), (2, ["undeclared-damage"])])
def test_a_dmabuf_may_differ_outside_its_damage_by_gls_rounding(serve, real_buffer, green, codes):
    server = serve("--check")
    client = server.connect()
    window = client.window(real_buffer(client, solid(RED)))
    window.show(real_buffer(client, solid((255, green, 0))), damage=(0, 0, 1, 1))
    assert [finding["code"] for finding in server.of("finding")] == codes


def test_the_bind_gives_a_whole_image_to_an_external_sampler(serve, real_buffer):
    server = serve("--egl-wayland=builtin", "--dmabuf-import=whole")
    client = server.connect()
    window = client.window()
    frame, expected = reference.rgb_case("XRGB8888", 64, 32)
    window.show(real_buffer(client, frame, "wl_drm"))
    assert_close(client.screen(), expected[..., :3])
    assert server.of("query")[-4]["result"] == "EGL_TEXTURE_EXTERNAL_WL"


class Vgem:
    """A dma-buf of another device, which a test can pretend to be drawing into."""

    def __init__(self, client, colour):
        run("modprobe", "vgem")
        self._fd = client.own(os.open("/dev/dri/card1", os.O_RDWR))
        self._handle = self._ioctl(0xC02064B2, "6IQ", 32, 32, 32, 0, 0, 0, 0)[4]
        self.fd = client.own(self._ioctl(0xC00C642D, "2Ii", self._handle, os.O_RDWR, -1)[2])
        with mmap.mmap(self.fd, 4096) as memory:
            memory[:] = solid(colour).planes[0].tobytes()
        self.buffer = client.params([(self.fd, 0, 128)]).create_immed(32, 32, XRGB, 0)

    def begin_drawing(self):
        self._fence = self._ioctl(0xC0106441, "4I", self._handle, 1, 0, 0)[2]

    def finish_drawing(self):
        self._ioctl(0x40086442, "2I", self._fence, 0)

    def _ioctl(self, number, layout, *values):
        return struct.unpack(layout, fcntl.ioctl(self._fd, number, struct.pack(layout, *values)))


@pytest.mark.kernel
def test_a_dmabuf_that_egl_refuses_is_mapped_and_copied(server, client):
    client.window(Vgem(client, RED).buffer)
    assert client.pixel() == RED
    assert how(server) == ("dmabuf", "RGB", "builtin", "copy")


@pytest.mark.kernel
def test_unfinished_drawing_delays_only_its_own_client(server, client):
    other = server.connect()
    others_window, window = other.window(solid(GREEN, 64, 64)), client.window(solid(BLUE))
    slow = Vgem(client, RED)
    slow.begin_drawing()
    callback = window.surface.frame()
    client.commit(window.surface, slow.buffer)
    client.roundtrip()
    for _ in range(3):
        others_window.show(solid(GREEN, 64, 64))
    assert (client.pixel(), callback.events) == (BLUE, [])
    slow.finish_drawing()
    client.wait(lambda: callback.events)
    assert client.pixel() == RED


@pytest.mark.parametrize("path", ["wl_drm", "dmabuf"])
def test_a_thousand_buffers_leave_nothing_behind(server, client, real_buffer, path):
    """Each is made, imported, committed and destroyed. One in ten is also drawn."""
    frame = reference.yuv_case("NV12", 16, 16)[0]
    native = real_buffer(client, frame, path).native
    window = client.window(solid(RED))

    def counts_after(buffers):
        for number in range(buffers):
            planes = list(native.geometry.planes)
            buffer = client.wrap(native.memories[0].fd, frame[:3], planes, path)
            if number % 10 == 0:
                window.show(buffer)
            else:
                client.commit(window.surface, buffer)
            buffer.destroy()
        window.show(solid(RED)).destroy()
        client.roundtrip()
        return server.counts()

    before = counts_after(10)  # GL keeps the last images that it drew, and they may keep fds.
    assert counts_after(1000) == before


def test_no_device_is_as_on_a_machine_that_has_none(serve):
    server = serve("--device=none")
    assert "wp_linux_drm_syncobj_manager_v1" not in server.connect().globals
    assert server.env["LIBGL_ALWAYS_SOFTWARE"] == "1"
    # Even a `send` that was not told learns it from the feedback.
    untold = "env", "-u", "LIBGL_ALWAYS_SOFTWARE", "-u", "WLPLANES_DEVICE"
    assert server.launch(*untold, WLPLANES, "send", "--path=wl_drm", "--size=20x20").wait() == 0
    assert how(server) == ("wl_drm", "RGB", "builtin", "copy")
    assert server.of("create")[-1]["planes"] == [{"offset": 0, "stride": 80}]


def test_nested_in_wlplanes_frames_go_up_as_exported_dmabufs(server):
    frame, expected = reference.yuv_case("NV12", 64, 48)
    socket = "--socket=inner"
    server.launch(WLPLANES, "run", "--backend=wayland", "--size=100x80", socket)
    server.wait_for_window("wlplanes", timeout=300)
    env = server.env | {"WAYLAND_DISPLAY": "inner"}
    eventually(lambda: os.path.exists(f"{env['XDG_RUNTIME_DIR']}/inner"))  # noqa: PTH110
    with Client(env) as inner:
        inner.window(frame)
        eventually(lambda: assert_close(server.screenshot(), expected) is None)
    assert {(i.path, i.format, i.transfer) for i in server.imports} == {
        ("dmabuf", "XRGB8888", "zero-copy")
    }
