"""The plugin API, in this process, and the two examples."""

import ctypes
import os
import sys
import tempfile

import numpy as np
import pytest

from compositor import plugin
from compositor.egl import gl
from compositor.egl.choice import open_driver
from compositor.egl.image import Image
from compositor.egl.texture import Texture
from compositor.wire.library import lib
from tests.support import reference
from tests.support.client import BLUE, RED, argb, solid
from tests.support.compare import assert_close
from tests.support.examples import assert_pywlroots_host_shows, sender
from tests.support.host import Host
from tests.support.programs import ROOT, open_fds, read_png, run

FORMATS = "NV12", "YUV420", "YUYV"


@pytest.fixture
def host(monkeypatch):
    with tempfile.TemporaryDirectory() as directory:
        monkeypatch.setenv("XDG_RUNTIME_DIR", directory)
        host = Host()
        with host.display:
            yield host
            if hasattr(host, "client"):
                host.client.close()
            lib.wl_display_destroy_clients(host.pointer)


@pytest.fixture
def hosts_gl():
    driver = open_driver()
    driver.make_current()
    yield {"egl_display": driver.display, "egl_context": ctypes.c_void_p(driver.context)}
    driver.close()


def as_array(buffer, **colour):
    return np.frombuffer(buffer.rgba(**colour), np.uint8).reshape(*buffer.size[::-1], 4)


@pytest.mark.parametrize("way", ["wl_drm", "dmabuf"])
@pytest.mark.parametrize(
    ("format", "layout"), list(zip(FORMATS, ["Y_UV", "Y_U_V", "Y_XUXV"], strict=True))
)
def test_rgba_for_a_host_with_no_gl(host, format, layout, way):
    path, client = plugin.attach(host.display, wl_drm="builtin"), host.connect()
    frame, expected = reference.yuv_case(format, 33, 17)
    buffer = path.lookup(host.resource(client.buffer(frame, way, padding=3)))
    assert (buffer.layout, buffer.size, buffer.format, buffer.transfer) == (
        layout,
        (33, 17),
        format,
        "copy",
    )
    assert_close(as_array(buffer)[..., :3], expected)
    colour = {"matrix": "bt2020", "range": "full", "siting": "top"}
    assert_close(
        as_array(buffer, **colour)[..., :3], reference.yuv_case(format, 33, 17, **colour)[1]
    )
    with pytest.raises(ValueError, match="bt999"):
        buffer.rgba(matrix="bt999")


@pytest.mark.parametrize("format", reference.YUV_FORMATS)
def test_rgba_of_every_yuv_format(host, format):
    path, client = plugin.attach(host.display), host.connect()
    frame, expected = reference.yuv_case(format, 33, 17)
    buffer = path.lookup(host.resource(client.buffer(frame, "dmabuf")))
    assert_close(as_array(buffer), np.dstack([expected, np.full((17, 33), 255)]))


def test_copies_of_planes_with_low_bits_leave_nothing_behind(host, hosts_gl):
    gl.glViewport(1, 2, 3, 4)
    before = gl_state(), Texture.live
    path, client = plugin.attach(host.display, **hosts_gl), host.connect()
    frame, _ = reference.yuv_case("S010", 33, 17)
    buffer = path.lookup(host.resource(client.buffer(frame, "dmabuf")))
    assert buffer.textures() == buffer.textures()
    path.detach()
    assert (gl_state(), Texture.live) == before


@pytest.mark.parametrize(
    ("options", "added"),
    [
        ({}, {"wl_drm", "zwp_linux_dmabuf_v1"}),
        ({"wl_drm": "off"}, {"zwp_linux_dmabuf_v1"}),
        ({"linux_dmabuf": False}, {"wl_drm"}),
    ],
)
def test_it_adds_the_globals_that_are_asked_for(host, options, added):
    plugin.attach(host.pointer, **options)
    assert host.connect().globals.keys() == {"wl_shm", *added}


def test_not_mine(host):
    path, client = plugin.attach(host.display), host.connect()
    assert path.lookup(host.resource(client.buffer(solid(RED), "shm"))) is None
    assert path.lookup(host.resource(client["zwp_linux_dmabuf_v1"])) is None
    assert path.lookup(0) is None


def test_release_and_a_buffer_that_has_gone(host):
    path, client = plugin.attach(host.display, wl_drm="builtin"), host.connect()
    proxy = client.buffer(solid(RED), "wl_drm")
    buffer = path.lookup(host.resource(proxy))
    assert path.lookup(host.resource(proxy)) is buffer
    client.write(proxy, solid(BLUE))
    assert tuple(as_array(buffer)[0, 0]) == (*BLUE, 255)
    buffer.release()
    os.ftruncate(proxy.fd, 8)
    with pytest.raises(plugin.BufferReadError, match="only 8 bytes"):
        buffer.rgba()
    proxy.destroy()
    client.roundtrip()
    buffer.release()
    client.roundtrip()
    assert (proxy.events, buffer.size) == ([("release",)], (32, 32))
    with pytest.raises(plugin.BufferReadError, match="destroyed"):
        buffer.textures()


def gl_state():
    names = (
        "ACTIVE_TEXTURE CURRENT_PROGRAM DRAW_FRAMEBUFFER_BINDING READ_FRAMEBUFFER_BINDING "
        "VIEWPORT BLEND BLEND_SRC_RGB BLEND_DST_ALPHA BLEND_EQUATION_RGB CULL_FACE DEPTH_TEST "
        "SCISSOR_TEST SCISSOR_BOX DITHER COLOR_WRITEMASK UNPACK_ALIGNMENT UNPACK_ROW_LENGTH "
        "UNPACK_SKIP_ROWS PACK_ROW_LENGTH PACK_SKIP_PIXELS PIXEL_UNPACK_BUFFER_BINDING "
        "PIXEL_PACK_BUFFER_BINDING VERTEX_ARRAY_BINDING"
    )
    state = {name: gl.integers(getattr(gl, f"GL_{name}"), 4) for name in names.split()}
    for unit in range(4):
        gl.glActiveTexture(gl.GL_TEXTURE0 + unit)
        state[unit] = gl.integers(gl.GL_TEXTURE_BINDING_2D), gl.integers(gl.GL_SAMPLER_BINDING)
    gl.glActiveTexture(state["ACTIVE_TEXTURE"][0])
    return state, gl.glGetError()


def test_it_draws_in_the_hosts_framebuffer_and_leaves_its_state(host, hosts_gl):
    target = Texture.blank(100, 60)
    target.draw_into()
    gl.glClearColor(0, 0, 1, 1)
    gl.glClear(gl.GL_COLOR_BUFFER_BIT)
    for unit in range(4):
        gl.glActiveTexture(gl.GL_TEXTURE0 + unit)
        gl.glBindTexture(gl.GL_TEXTURE_2D, gl.generate(gl.glGenTextures))
        gl.glBindSampler(unit, gl.generate(gl.glGenSamplers))
    gl.glViewport(10, 20, 33, 17)
    gl.glScissor(0, 0, 40, 60)
    for switch in gl.GL_SCISSOR_TEST, gl.GL_CULL_FACE, gl.GL_DEPTH_TEST:
        gl.glEnable(switch)
    gl.glCullFace(gl.GL_FRONT_AND_BACK)
    gl.glBlendEquation(gl.GL_FUNC_SUBTRACT)
    gl.glColorMask(1, 0, 1, 0)
    gl.glBindVertexArray(gl.generate(gl.glGenVertexArrays))
    gl.glEnableVertexAttribArray(0)
    for parameter in (
        gl.GL_UNPACK_ALIGNMENT,
        gl.GL_UNPACK_SKIP_ROWS,
        gl.GL_PACK_SKIP_PIXELS,
        gl.GL_PACK_ROW_LENGTH,
    ):
        gl.glPixelStorei(parameter, 8)
    for binding in gl.GL_PIXEL_UNPACK_BUFFER, gl.GL_PIXEL_PACK_BUFFER:
        gl.glBindBuffer(binding, gl.generate(gl.glGenBuffers))
    before = gl_state()

    path, client = plugin.attach(host.display, **hosts_gl), host.connect()
    frame, expected = reference.yuv_case("YUV420", 33, 17)
    buffer = path.lookup(host.resource(client.buffer(frame, "dmabuf")))
    assert [gl.glIsTexture(name) for name in buffer.textures()] == [1, 1, 1]
    assert_close(as_array(buffer)[..., :3], expected)
    buffer.draw()
    assert gl_state() == before
    path.detach()
    assert gl_state() == before

    gl.glBindBuffer(gl.GL_PIXEL_PACK_BUFFER, 0)
    gl.glPixelStorei(gl.GL_PACK_SKIP_PIXELS, 0)
    drawn = np.frombuffer(target.read((0, 0, 100, 60), gl.GL_RGBA), np.uint8).reshape(60, 100, 4)
    wanted = np.full((60, 100, 3), BLUE)
    wanted[20:37, 10:40] = expected[::-1, :30]
    assert_close(drawn[..., :3], wanted)
    target.delete()


def test_y_inversion(host):
    path, client = plugin.attach(host.display), host.connect()
    buffer = path.lookup(host.resource(client.buffer(argb([[RED], [BLUE]]), "dmabuf", flags=1)))
    assert buffer.y_inverted
    assert_close(as_array(buffer)[..., :3], [[BLUE], [RED]], 0)


def test_detaching_frees_everything_and_clients_live_on(host, hosts_gl):
    client = host.connect()
    frame = reference.yuv_case("NV12", 16, 16)[0]
    fd = client.file(384)
    before = open_fds(), Image.live, Texture.live
    path = plugin.attach(host.display, wl_drm="builtin", **hosts_gl)
    client.roundtrip()
    client.globals = {name: version for _, name, version in client.registry.all("global")}
    proxies = [
        client.wrap(fd, frame[:3], [(0, 16), (256, 16)], way) for way in ("wl_drm", "dmabuf")
    ]
    half_made = client.params([(fd, 0, 16)])
    textures = [name for proxy in proxies for name in path.lookup(host.resource(proxy)).textures()]

    path.detach()
    path.detach()
    assert (open_fds(), Image.live, Texture.live) == before
    assert not any(map(gl.glIsTexture, textures))
    assert path.lookup(host.resource(proxies[0])) is None
    half_made.create_immed(4, 4, 0x34325258, 0).destroy()
    client.bind("wl_drm").create_prime_buffer(fd, 4, 4, 0x34325258, 0, 16, 0, 0, 0, 0).destroy()
    proxies[0].destroy()
    client.roundtrip()
    assert len(client.registry.all("global_remove")) == 2
    assert open_fds() == before[0]


def test_wrong_arguments(host):
    with pytest.raises(ValueError, match="or neither"):
        plugin.attach(host.display, egl_display=1)
    with pytest.raises(TypeError, match="not a pointer"):
        plugin.attach("wayland-0")
    with pytest.raises(plugin.SetupError, match="not an initialised EGLDisplay"):
        plugin.attach(host.display, egl_display=8, egl_context=8)


def test_a_second_libwayland_is_refused():
    script = """
import ctypes
wayland = ctypes.CDLL("libwayland-server.so.0")
wayland.wl_display_create.restype = ctypes.c_void_p
display = wayland.wl_display_create()
from compositor import plugin
try:
    plugin.attach(display)
except plugin.SetupError as error:
    print(error)
"""
    assert (
        "a second libwayland-server was loaded before" in run(sys.executable, "-c", script).stdout
    )


@pytest.mark.parametrize(
    ("format", "way"), list(zip(FORMATS, ["wl_drm", "dmabuf", "shm"], strict=True))
)
def test_minimal_compositor(tmp_path, format, way):
    command, expected = sender(tmp_path, format, way)
    run(
        sys.executable,
        ROOT / "examples/minimal_compositor.py",
        tmp_path / "out.png",
        *command,
        "--frames=2",
    )
    assert_close(read_png(tmp_path / "out.png"), expected)


@pytest.mark.parametrize(
    ("format", "way"),
    [
        ("S010", "dmabuf"),
        ("S212", "shm"),
        ("S016", "wl_drm"),
        ("Y210", "wl_drm"),
        ("XVYU2101010", "wl_drm"),
        ("XVYU12_16161616", "wl_drm"),
    ],
)
def test_a_shader_chosen_by_the_layout_alone_shows_deep_yuv(tmp_path, format, way):
    """The example takes all samples for 8 bits, which puts neutral chroma half a code out."""
    command, expected = sender(tmp_path, format, way)
    run(sys.executable, ROOT / "examples/minimal_compositor.py", tmp_path / "out.png", *command)
    assert_close(read_png(tmp_path / "out.png"), expected, 3)


@pytest.mark.parametrize("way", ["wl_drm", "dmabuf"])
@pytest.mark.parametrize("format", FORMATS)
def test_pywlroots_host(tmp_path, format, way):
    assert_pywlroots_host_shows(ROOT / "examples/pywlroots_host.py", tmp_path, format, way)
