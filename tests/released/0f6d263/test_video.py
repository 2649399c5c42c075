"""Plays 60 frames through GStreamer's waylandsink, and proves each of them against ffmpeg.

The player trims the clip to 288x162. The compositor scales that to a window of 640x360, and cuts
off what does not fit on the output.
"""

import subprocess

import pytest

CLIP = "-f lavfi -i testsrc2=size=320x180 -frames:v 60 -pix_fmt yuv420p clip.yuv"
EXPECTED = (
    "-f rawvideo -video_size 320x180 -i clip.yuv -vf crop=288:162:16:8,"
    "zscale=filter=bilinear:matrixin=709:rangein=limited:chromalin=left:range=full,format=gbrp,"
    "zscale=640:360:filter=bilinear,format=gbrp,crop=600:340:0:0 -start_number 0 expected-%04d.png"
)
PLAYER = (
    "gst-launch-1.0 -q fdsrc ! rawvideoparse format=i420 width=320 height=180 colorimetry=bt709 "
    "! videocrop left=16 right=16 top=8 bottom=10 "
    "! waylandsink sync=false show-preroll-frame=false"
)
FRAME_BYTES = 320 * 180 * 3 // 2


# The fast paths convert first and then scale, as EXPECTED does. Older versions of waylandsink
# do not pass the clip's matrix on, so the compositor is told it too.
@pytest.mark.wlplanes("--size=600x340", "--yuv-default=bt709", "--fast-paths=on")
def test_every_frame_is_shown(wlplanes, tmp_path):
    for job in CLIP, EXPECTED:
        subprocess.run(["ffmpeg", "-v", "error", *job.split()], cwd=tmp_path, check=True)
    expected = sorted(tmp_path.glob("expected-*.png"))
    clip = (tmp_path / "clip.yuv").read_bytes()
    frames = [clip[start : start + FRAME_BYTES] for start in range(0, len(clip), FRAME_BYTES)]

    player = wlplanes.launch(*PLAYER.split(), stdin=subprocess.PIPE, bufsize=0)
    with wlplanes.record() as recording:
        player.stdin.write(frames[0])
        wlplanes.configure(wlplanes.wait_for_window(), size=(640, 360))
        wlplanes.assert_picture(expected[0], timeout=30)
        # One frame at a time, so that a busy machine cannot make the player skip any.
        with wlplanes.hold_output():
            for frame in frames[1:]:
                assert wlplanes.ping()  # It drops a frame until it has read its frame callback.
                player.stdin.write(frame)
                wlplanes.step(wait=True)

    recording.assert_video(expected)
    wlplanes.assert_no_errors()
