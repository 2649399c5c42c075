"""The guest with kms_swrast, which imports each plane of one dma-buf correctly."""

import numpy as np
import pytest

from tests.support import reference
from tests.support.imports import how
from tests.support.programs import WLPLANES, run


@pytest.fixture
def server(serve):
    return serve("--egl-wayland=builtin")


@pytest.mark.parametrize(("path", "provider"), [("wl_drm", "builtin"), ("dmabuf", "native")])
@pytest.mark.parametrize(
    ("format", "layout"), [("NV12", "Y_UV"), ("YUV420", "Y_U_V"), ("YUYV", "Y_XUXV")]
)
def test_send_makes_an_eglimage_a_plane(server, tmp_path, format, layout, path, provider):
    frame, expected = reference.yuv_case(format)
    (tmp_path / "raw").write_bytes(b"".join(plane.tobytes() for plane in frame.planes))
    options = f"--path={path}", f"--format={format}", "--size=160x136"
    assert server.launch(WLPLANES, "send", *options, tmp_path / "raw").wait() == 0
    server.assert_picture(expected)
    assert how(server) == (path, layout, provider, "zero-copy")
    images = [image["result"] for image in server.of("image")]
    assert len(set(images)) == 2 + (layout == "Y_U_V")
    assert all(image.startswith("EGLImage 0x") for image in images)
    assert server.of("upload") == []


def test_a_whole_yuv_image_is_refused_rather_than_shown_wrong(serve, real_buffer):
    client = serve("--egl-wayland=builtin", "--dmabuf-import=whole").connect()
    with client.refused("zwp_linux_buffer_params_v1.invalid_wl_buffer", "llvmpipe"):
        real_buffer(client, reference.yuv_case("NV12")[0])


@pytest.mark.kernel
@pytest.mark.parametrize(("capture", "format"), [("YUYV", "YUYV"), ("NM12", "NV12")])
def test_a_virtual_camera(server, capture, format):
    """The client sends as many planes as V4L2 has buffers, so NV12 must be captured as NM12."""
    run("modprobe", "vivid", "multiplanar=2")
    server.launch("weston-simple-dmabuf-v4l", "-v", "/dev/video0", "-f", capture, "-d", format)
    server.wait_for_frames(3, timeout=100)
    assert {(i.path, i.format, i.transfer) for i in server.imports} == {("dmabuf", format, "copy")}
    row, width = server.screenshot()[150], server.imports[0].width
    bars = np.array([row[x] for x in range(width // 16, len(row), width // 8)]) > 96
    # vivid's colour bars begin white, yellow, cyan, green.
    assert bars.tolist()[:4] == [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0]]
