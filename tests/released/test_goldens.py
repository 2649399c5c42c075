"""With no option, real clients draw what they drew on the release that took each picture."""

import re
from pathlib import Path

import pytest

from tests.support.programs import run

HERE = Path(__file__).parent

pytestmark = pytest.mark.wlplanes("--size=320x200")


def test_gstreamers_nv12(wlplanes):
    source = "videotestsrc", "pattern=smpte75"
    shape = "video/x-raw,format=NV12,width=160,height=120"
    wlplanes.launch("gst-launch-1.0", "-q", *source, "!", shape, "!", "waylandsink")
    wlplanes.wait_for_frames(5)
    wlplanes.assert_picture(HERE / "2a3758a/gstreamer.png", timeout=30)


def test_mpv_through_gl(wlplanes):
    options = "--no-config", "--vo=gpu", "--gpu-api=opengl", "--gpu-sw", "--dither=no"
    still = "--image-display-duration=inf", "--no-border", "--no-osc", "--osd-level=0"
    scaler = "--scale=bilinear"  # See docs/quirks.md for its others.
    wlplanes.launch("mpv", *options, *still, scaler, HERE / "0f6d263/minimal_client.png")
    wlplanes.wait_for_window()
    wlplanes.assert_picture(HERE / "0f6d263/mpv.png", timeout=30)


def test_a_translucent_foot_with_its_own_title_bar(wlplanes):
    major, minor = re.search(r"(\d+)\.(\d+)", run("foot", "--version").stdout).groups()
    colours = "colors-dark" if (int(major), int(minor)) >= (1, 26) else "colors"
    options = [
        "--config=/dev/null",
        "--window-size-pixels=240x140",
        f"--override={colours}.alpha=0.5",
        f"--override={colours}.background=3060c0",
        "--override=csd.color=ffc08040",
    ]
    hide_the_cursor = r"printf '\033[?25l'; cat"
    wlplanes.launch("foot", *options, "sh", "-c", hide_the_cursor, env={"LANG": "C.UTF-8"})
    wlplanes.wait_for_window()
    # Each version of foot has its own buttons, and rounds its size to whole cells or does not.
    title_and_buttons = 0, 3, 240, 20
    right_edge = 224, 0, 16, 140
    bottom_edge = 0, 124, 240, 16
    mask = [title_and_buttons, right_edge, bottom_edge]
    wlplanes.assert_picture(HERE / "2a3758a/foot.png", mask=mask, timeout=30)
