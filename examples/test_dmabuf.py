"""Proves each frame of a clip that GStreamer's waylandsink sends as NV12 dma-bufs, with no GPU.

It needs GStreamer 1.24 or later. The dma-bufs come from the virtual device.
"""

import subprocess

import pytest

CLIP = "-f lavfi -i testsrc2=size=320x180 -frames:v 60 -pix_fmt nv12 -f rawvideo clip.nv12"
EXPECTED = (
    "-f rawvideo -pixel_format nv12 -video_size 320x180 -i clip.nv12 -vf format=yuv420p,"
    "zscale=filter=bilinear:matrixin=709:rangein=limited:chromalin=left:range=full,format=gbrp "
    "-start_number 0 expected-%04d.png"
)
PLAYER = (
    "gst-launch-1.0 -q fdsrc ! rawvideoparse format=nv12 width=320 height=180 colorimetry=bt709 "
    "! waylandsink sync=false show-preroll-frame=false drm-device=/dev/dri/card0"
)
FRAME_BYTES = 320 * 180 * 3 // 2


# Older versions of waylandsink do not pass the clip's matrix on, so the compositor is told it too.
@pytest.mark.wlplanes("--device=virtual", "--size=320x180", "--yuv-default=bt709")
def test_every_frame_comes_as_a_dmabuf(wlplanes, tmp_path):
    for job in CLIP, EXPECTED:
        subprocess.run(["ffmpeg", "-v", "error", *job.split()], cwd=tmp_path, check=True)
    expected = sorted(tmp_path.glob("expected-*.png"))
    clip = (tmp_path / "clip.nv12").read_bytes()
    frames = [clip[start : start + FRAME_BYTES] for start in range(0, len(clip), FRAME_BYTES)]

    player = wlplanes.launch(*PLAYER.split(), stdin=subprocess.PIPE, bufsize=0)
    with wlplanes.record() as recording:
        player.stdin.write(frames[0])
        wlplanes.wait_for_window()
        wlplanes.assert_picture(expected[0], timeout=30)
        # One frame at a time, so that a busy machine cannot make the player skip any.
        with wlplanes.hold_output():
            for frame in frames[1:]:
                assert wlplanes.ping()  # It drops a frame until it has read its frame callback.
                player.stdin.write(frame)
                wlplanes.step(wait=True)

    # A player that falls back to wl_shm shows the same pictures, so only this can tell.
    video = next(each.surface for each in wlplanes.imports if each.format == "NV12")
    ways = {(i.path, i.format, i.transfer) for i in wlplanes.imports if i.surface == video}
    assert ways == {("dmabuf", "NV12", "zero-copy")}
    recording.assert_video(expected)
    wlplanes.assert_no_errors()
