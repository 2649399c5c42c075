"""Drivers that end up drawing, so that the self-test's pixels count."""

import os

from tests.support.info import NODE, info, results
from tests.support.programs import wlplanes

BIND = "EGL_WL_bind_wayland_display"


def test_zink_shows_every_layout_by_every_path(zink):
    described = info(zink)
    assert ("zink" in described["renderer"], described["device"]) == (True, None)
    assert described["extensions"][BIND]["provider"] == "builtin"
    assert results(described) == {("right", "copy")}


def test_zinks_bind_is_refused_where_it_would_crash(zink):
    options = "--backend=headless", "--egl-wayland=native", "--", "true"
    assert "with no DRM device" in wlplanes("run", *options, env=zink, status=1).stderr


def test_softpipe():
    described = info(os.environ | {"GALLIUM_DRIVER": "softpipe", "LIBGL_ALWAYS_SOFTWARE": "1"})
    assert (described["renderer"], results(described)) == ("softpipe", {("right", "copy")})


def test_a_gles_2_gpu_gives_way_to_software_and_that_is_said_once(r300):
    described = info(r300)
    assert ("llvmpipe" in described["renderer"], described["device"]) == (True, None)
    assert results(described) == {("right", "copy")}
    said = f"cannot use {NODE}: the driver has no OpenGL ES 3; drawing in software instead"
    assert described["stderr"].count(said) == 1


def test_a_gles_2_gpu_that_was_asked_for_is_an_error(r300):
    assert "no OpenGL ES 3" in wlplanes("info", f"--device={NODE}", env=r300, status=1).stderr
