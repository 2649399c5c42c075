"""The fixture's recordings, `assert_video`, and an output that is held and stepped."""

import gc
import itertools
import re
import sys
import tempfile
import tracemalloc

import numpy as np
import pytest
from PIL import Image

from compositor.testing import Session
from compositor.tools.session.session import parts_of
from tests.support import reference
from tests.support.client import BLACK, BLUE, GREEN, RED, WHITE, Client, solid
from tests.support.docs import PAGES
from tests.support.pacing import Paced, from_now
from tests.support.programs import ROOT, read_png, run

COLOURS = {
    "a": RED,
    "b": GREEN,
    "c": BLUE,
    "d": WHITE,
    "k": BLACK,
    "x": (90, 90, 90),  # It is in no clip.
}


def clip(letters):
    return (np.full((32, 32, 3), COLOURS[letter]) for letter in letters)


class Player:
    """A window with a black background, a video over that, and an overlay in the video's corner."""

    def __init__(self, client):
        self.client = client
        self.window = client.window(solid(BLACK, 48, 48))
        self.video, self.overlay = self.layer(), self.layer()
        self.commit_nothing(self.window.surface)

    def layer(self):
        surface, subsurface = self.window.child()
        subsurface.set_desync()
        return surface

    def commit_nothing(self, surface):
        callback = surface.frame()
        surface.commit()
        self.client.wait(lambda: callback.events)

    def play(self, script):
        """Each sign makes one frame. A letter is a picture of the video."""
        for sign in script:
            if sign == ".":
                self.commit_nothing(self.video)
            elif sign == "_":
                self.client.show(self.window.surface, solid(BLACK, 48, 48))
            elif sign == "o":
                self.client.show(self.overlay, solid((0, 0, 0, 0), 8, 8))
            elif sign == "O":
                self.client.show(self.overlay, solid((9, 99, 199), 8, 8))
            else:
                self.client.show(self.video, solid(COLOURS[sign]))


@pytest.fixture
def film(server, client, tmp_path):
    """Records a script of the player's."""
    parts_of(server).goldens.diff_directory = tmp_path
    player = Player(client)

    def play(script):
        with server.record() as recording:
            player.play(script)
        return recording

    return play


def test_a_recording_is_a_sequence_of_what_came_inside_its_block(film):
    film("d")
    recording = film("ab.c")
    film("d")
    assert [tuple(frame[0, 0]) for frame in recording] == [RED, GREEN, GREEN, BLUE]
    assert (recording[-1].shape, recording[-1].dtype) == ((300, 400, 3), np.uint8)
    assert [tuple(frame[0, 0]) for frame in recording[::-3]] == [BLUE, RED]
    with pytest.raises(IndexError, match="no frame -5"):
        recording[-5]


def test_a_recording_cannot_be_read_while_it_runs(server):
    with server.record() as recording, pytest.raises(RuntimeError, match="after its `with`"):
        len(recording)


def test_its_files_outlast_the_session_and_go_with_it(tmp_path, monkeypatch):
    with Session("--size=32x32") as session, Client(session.env) as client:
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
        with session.record() as recording:
            client.window(solid(RED))
    recording.assert_video(clip("a"))
    assert list(tmp_path.iterdir())
    del recording
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_recordings_leave_nothing_open(server, film):
    film("a")
    before = server.counts()["fds"]
    film("")
    assert server.counts()["fds"] == before


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("abcd", "abcd"),
        ("_xabcx_", "abc"),  # What comes before the clip and after it.
        ("aaabcc", "abc"),  # A player that waits to start, and one that has stopped.
        ("a.b..c.", "abc"),  # Commits with no buffer.
        ("a_b__c", "abc"),  # The window under the video is drawn again.
        ("aobooc", "abc"),  # So is one over it.
        ("abb.bc", "abbbc"),  # The clip itself stands still.
        ("__kkab", "kkab"),  # It starts with the background's colour.
        ("abab", "abab"),
    ],
)
def test_a_correct_player_passes(film, script, expected):
    film(script).assert_video(clip(expected))


@pytest.mark.parametrize(
    ("script", "expected", "words"),
    [
        ("abd", "abcd", "frame 2 is missing: frame 3 came in its place"),
        ("_bcd", "abcd", "frame 0 is missing: frame 1 came in its place"),
        ("abc", "abcd", "frame 3 is missing: the recording ends with frame 2"),
        ("", "abcd", "frame 0 is missing: the recording has no frames"),
        ("abc", "abbc", "frame 2 is missing"),
        ("ab.oc", "abbc", "frame 2 is missing"),
        ("ab", "abb", "frame 2 is missing"),
        ("abbcd", "abcd", "frame 1 is repeated"),
        ("a.b._obcd", "abcd", "frame 1 is repeated"),
        ("abbbc", "abbc", "frame 2 is repeated"),
        ("acbd", "abcd", "frame 1 is out of order: frame 2 came in its place"),
        ("bacd", "abcd", "frame 1 is out of order"),
        ("abcad", "abcd", "frame 0 is out of order: it came again, where frame 3 was due"),
        ("abxd", "abcd", "frame 2 is wrong"),
        ("abkcd", "abcd", "frame 2 is wrong"),
        ("xx", "ab", "frame 0 is wrong"),
        ("aOb", "ab", "frame 1 is wrong"),
    ],
)
def test_the_first_fault_is_named(film, script, expected, words):
    with pytest.raises(AssertionError, match=f"^{words}"):
        film(script).assert_video(clip(expected))


def test_the_difference_is_saved(film):
    with pytest.raises(AssertionError, match=r"recording\[3\], 1024 of 1024 pixels") as caught:
        film("_abx").assert_video(clip("abc"))
    diff = read_png(str(caught.value).split()[-1])
    assert [tuple(colour) for colour in diff[0, ::32]] == [BLUE, COLOURS["x"], RED]


def test_the_place_the_tolerance_and_the_mask_hold_for_every_frame(film):
    recording = film("Oabc")
    expected = [np.abs(picture[4:, 6:] - 5) for picture in clip("abc")]
    right = {"at": (6, 4), "tolerance": 5, "mask": [(0, 0, 8, 8)]}
    recording.assert_video(expected, **right | {"mask": iter(right["mask"])})
    for change in {"at": (7, 4)}, {"at": (390, 0)}, {"tolerance": 4}, {"mask": []}:
        with pytest.raises(AssertionError, match="frame 0 is wrong"):
            recording.assert_video(expected, **right | change)


def test_expected_frames_may_be_files_images_or_a_recording(film, tmp_path):
    recording = film("abc")
    images = [Image.new("RGB", (32, 32), COLOURS[letter]) for letter in "abc"]
    images[0].save(tmp_path / "a.png")
    recording.assert_video([tmp_path / "a.png", *images[1:]])
    recording.assert_video(film("abc"))
    with pytest.raises(AssertionError, match="frame 2 is wrong"):
        recording.assert_video([*images[:2], str(tmp_path / "a.png")])


def test_expected_frames_that_prove_nothing_are_refused(film, tmp_path):
    recording = film("abx")
    with pytest.raises(ValueError, match="no frames"):
        recording.assert_video(tmp_path.glob("*.png"))
    with pytest.raises(TypeError, match="not the path"):
        recording.assert_video(tmp_path)
    with pytest.raises(AssertionError, match="frame 2 is wrong"):
        recording.assert_video(clip(itertools.cycle("ab")))


def test_the_tests_memory_stays_level(film):
    tracemalloc.start()
    film("ab" * 50).assert_video(clip("ab" * 50))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10 * 400 * 300 * 3


def test_a_held_output_makes_a_frame_only_at_a_step(server, client):
    window = client.window(solid(RED))
    with server.record() as recording, server.hold_output():
        callback = window.surface.frame()
        client.commit(window.surface, solid(GREEN))
        client.commit(window.surface, solid(BLUE))
        client.roundtrip()
        assert tuple(server.screenshot()[0, 0]) == RED
        server.wait_until_idle()
        client.roundtrip()
        assert callback.events == []

        server.step()
        assert tuple(server.screenshot()[0, 0]) == BLUE
        client.wait(lambda: callback.events)
        server.step()  # Nothing has changed, so this refresh makes no frame.
        client.commit(window.surface, solid(WHITE))
        client.roundtrip()
        with server.record() as nothing:
            pass
        assert len(nothing) == 0
    assert [tuple(frame[0, 0]) for frame in recording] == [BLUE, WHITE]


def test_a_step_can_wait_for_a_buffer(server, client):
    window = client.window(solid(RED))
    with server.hold_output():
        window.surface.commit()
        client.roundtrip()
        with pytest.raises(TimeoutError, match="a client to commit a buffer"):
            server.step(wait=True, timeout=0.05)
        client.commit(window.surface, solid(GREEN))
        client.roundtrip()
        server.step(wait=True)
        assert tuple(server.screenshot()[0, 0]) == GREEN


def test_a_real_client_draws_once_for_each_step(wlplanes):
    with wlplanes.record() as recording:
        with wlplanes.hold_output():
            wlplanes.launch("weston-simple-shm")
            for _ in range(5):
                wlplanes.step(wait=True)
            frames = [event for event in wlplanes.events if event.get("has_content")]
        assert len(frames) == 5
        wlplanes.wait_for_frames(8)
    assert len(recording) >= 8


def test_a_hold_is_needed_and_ends_with_its_block(server, client):
    with pytest.raises(ValueError, match="only inside"):
        server.step()
    with pytest.raises(ValueError, match="held already"), server.hold_output():  # noqa: SIM117
        with server.hold_output():
            pass
    client.window(solid(RED))
    assert client.pixel() == RED


@pytest.mark.parametrize("fast_paths", ["on", "off"])
def test_the_docs_ffmpeg_lines_match_a_viewport_that_crops_and_scales(serve, tmp_path, fast_paths):
    blocks = re.findall(r"```sh\n(ffmpeg .*?)```", PAGES["testing"], re.DOTALL)
    line = dict(zip(["on", "off"], blocks, strict=True))[fast_paths]
    source = "-f lavfi -i testsrc2=size=320x180 -frames:v 6 -pix_fmt yuv420p"
    run("ffmpeg", *source.split(), "clip.y4m", cwd=tmp_path)
    run("ffmpeg", "-i", "clip.y4m", "-f", "rawvideo", "clip.yuv", cwd=tmp_path)
    run("sh", "-ec", line, cwd=tmp_path)

    server = serve("--size=640x360", f"--fast-paths={fast_paths}")
    client = server.connect()
    window = client.window()
    client.label(window.surface, "bt709")
    viewport = client["wp_viewporter"].get_viewport(window.surface)
    viewport.set_source(16, 8, 288, 162)
    viewport.set_destination(640, 360)
    with server.record() as recording:
        for frame in np.fromfile(tmp_path / "clip.yuv", np.uint8).reshape(6, -1):
            y = frame[: 320 * 180].reshape(180, 320)
            u, v = frame[320 * 180 :].reshape(2, 90, 160)
            window.show(reference.pack_yuv("NV12", y, u, v))
    expected = sorted(tmp_path.glob("expected-*.png"))
    assert len(expected) == 6
    recording.assert_video(expected)


def run_example(folder, change=("", ""), status=0):
    text = (ROOT / "examples/test_video.py").read_text()
    assert change[0] in text
    (folder / "test_example.py").write_text(text.replace(*change))
    return run(sys.executable, "-m", "pytest", cwd=folder, status=status).stdout


def test_the_example(tmp_path):
    assert "1 passed" in run_example(tmp_path)


def test_the_example_names_a_frame_that_is_dropped(tmp_path):
    output = run_example(tmp_path, ("frames[1:]", "frames[1:37] + frames[38:]"), status=1)
    assert "frame 37 is missing: frame 38 came in its place" in output
    assert list(tmp_path.glob("wlplanes-diffs/*/diff-1.png"))


def test_each_step_takes_one_picture_from_a_fifo_queue(server, client):
    window = Paced(client)
    with server.record() as recording, server.hold_output():
        for letter in "abcd":
            window.commit(COLOURS[letter], fifo=True)
        client.roundtrip()
        for _ in "abcd":
            server.step(wait=True)
    assert [tuple(frame[0, 0]) for frame in recording] == [COLOURS[letter] for letter in "abcd"]


def test_a_step_takes_a_timed_commit_for_a_buffer(serve):
    server = serve("--refresh=0")
    window = Paced(server.connect())
    with server.hold_output():
        feedback = window.commit(GREEN, at=from_now(0))
        window.client.roundtrip()
        server.step(wait=True)
        window.presented(feedback)
        assert tuple(server.screenshot()[0, 0]) == GREEN
