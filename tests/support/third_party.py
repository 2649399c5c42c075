"""How to start GTK's programs and GStreamer's test card, and what the card should show."""

import subprocess

import numpy as np

from tests.support import reference

GTK = {
    "GDK_BACKEND": "wayland",
    "NO_AT_BRIDGE": "1",
    "GTK_A11Y": "none",
    "DBUS_SESSION_BUS_ADDRESS": "disabled:",
    "GSETTINGS_BACKEND": "memory",
}
GSTREAMER_FORMATS = {"NV12": "NV12", "I420": "YUV420", "YUY2": "YUYV"}


def gstreamer_card(name, pattern="smpte75", size=(320, 240)):
    """A pipeline, and what its first frame should look like."""
    source = [
        "videotestsrc",
        f"pattern={pattern}",
        "!",
        "video/x-raw,format={},width={},height={}".format(name, *size),
        "!",
    ]
    command = ["gst-launch-1.0", "-q", source[0], "num-buffers=1", *source[1:], "fdsink"]
    raw = subprocess.run(command, capture_output=True, check=True).stdout
    format, pixel_format = (
        GSTREAMER_FORMATS[name],
        {"NV12": "nv12", "I420": "yuv420p", "YUY2": "yuyv422"}[name],
    )
    planar = np.frombuffer(
        reference.ffmpeg(raw, pixel_format, size, "-pix_fmt", reference.YUV_FORMATS[format]),
        np.uint8,
    )
    y, (u, v) = (
        planar[: size[0] * size[1]].reshape(size[::-1]),
        planar[size[0] * size[1] :].reshape(2, -1, size[0] // 2),
    )
    return ["gst-launch-1.0", "-q", *source, "waylandsink"], reference.zscale(format, y, u, v)
