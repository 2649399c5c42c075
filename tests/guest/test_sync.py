"""Explicit synchronisation, in either guest. The tests' own timelines go through libdrm."""

import ctypes
import os

import pytest

from tests.support.client import BLUE, GREEN, RED, solid
from tests.support.egl import driver
from tests.support.imports import how
from tests.support.programs import WLPLANES, eventually

MANAGER, SURFACE = "wp_linux_drm_syncobj_manager_v1", "wp_linux_drm_syncobj_surface_v1"
libdrm = ctypes.CDLL("libdrm.so.2")


@pytest.fixture
def server(serve):
    return serve("--check", "--ignore=undeclared-damage")


class Timeline:
    def __init__(self, client):
        self._client, self._device = client, client.own(os.open(driver().node, os.O_RDWR))
        self._handle = ctypes.c_uint32()
        assert libdrm.drmSyncobjCreate(self._device, 0, ctypes.byref(self._handle)) == 0
        self.proxy = self.import_again()

    def import_again(self):
        """Another protocol object for this timeline, by way of another fd."""
        fd = ctypes.c_int()
        assert libdrm.drmSyncobjHandleToFD(self._device, self._handle, ctypes.byref(fd)) == 0
        return self._client[MANAGER].import_timeline(self._client.own(fd.value))

    def signal(self, point):
        self._call(libdrm.drmSyncobjTimelineSignal, point)

    @property
    def value(self):
        self._client.roundtrip()
        return self._call(libdrm.drmSyncobjQuery, 0)

    def _call(self, function, point):
        point = ctypes.c_uint64(point)
        assert function(self._device, ctypes.byref(self._handle), ctypes.byref(point), 1) == 0
        return point.value


class Synced:
    """A surface whose commits each get the next acquire point, and a release timeline."""

    def __init__(self, client, surface=None):
        self.client, self.surface = client, surface or client.window().surface
        self.sync = client[MANAGER].get_surface(self.surface)
        self.acquire, self.point = Timeline(client), 1 << 32

    def commit(self, buffer):
        release = Timeline(self.client)
        self.point += 1
        self.sync.set_acquire_point(self.acquire.proxy, self.point >> 32, self.point)
        self.sync.set_release_point(release.proxy, 0, 7)
        release.proxy.destroy()  # A point outlives its timeline's object.
        self.callback = self.surface.frame()
        self.client.commit(self.surface, buffer)
        return release

    def finish(self):
        self.acquire.signal(self.point)
        self.client.wait(lambda: self.callback.events)

    def show(self, buffer):
        release = self.commit(buffer)
        self.finish()
        return release


def test_a_commit_waits_for_its_acquire_point_and_holds_up_nobody(server, client, real_buffer):
    others_window, window = server.connect().window(solid(GREEN, 64, 64)), Synced(client)
    window.show(real_buffer(client, solid(BLUE)))
    late = real_buffer(client, solid(GREEN))
    window.commit(late)
    client.roundtrip()
    for _ in range(3):
        others_window.show(solid(GREEN, 64, 64))
    assert (client.pixel(), window.callback.events) == (BLUE, [])
    late.native.write(0, solid(RED).planes[0].tobytes())
    window.finish()
    assert client.pixel() == RED
    window.show(real_buffer(client, solid(BLUE)))
    assert "write-before-release" not in [finding["code"] for finding in server.of("finding")]


def test_the_release_point_waits_for_the_end_of_reading(server, client, real_buffer):
    window, red = Synced(client), real_buffer(client, solid(RED))
    release = window.show(red)
    assert (how(server)[-1], release.value) == ("zero-copy", 0)
    next_release = window.commit(real_buffer(client, solid(BLUE)))
    assert release.value == 0
    window.finish()
    assert (release.value, next_release.value) == (7, 0)
    steps = "acquire-point", "commit", "release", "release-point"
    reds = [r for r in server.events if r["event"] in steps and r["buffer"] == red.id]
    assert [(r["event"], r.get("point")) for r in reds] == list(
        zip(steps, [(1 << 32) + 1, None, None, 7], strict=True)
    )


def test_a_copied_buffer_is_released_at_once(serve, real_buffer):
    client = serve("--egl-wayland=builtin").connect()
    assert Synced(client).show(client.buffer(solid(RED), "dmabuf")).value == 7


def test_each_commit_of_one_buffer_has_its_own_release(client, real_buffer):
    first, second = Synced(client), Synced(client)
    red, blue = (real_buffer(client, solid(colour)) for colour in (RED, BLUE))
    releases = [first.show(red), second.show(red), second.show(red)]
    assert [release.value for release in releases] == [0, 7, 0]
    second.show(blue)
    assert [release.value for release in releases] == [0, 7, 7]
    red.destroy()
    first.show(blue)
    assert releases[0].value == 7


def test_a_surface_that_ends_while_it_waits_gives_everything_back(server, client, real_buffer):
    red = real_buffer(client, solid(RED))
    client.roundtrip()
    window = Synced(client, client.surface())
    client.roundtrip()
    before = server.counts()["fds"]
    releases = [window.commit(red) for _ in range(3)]
    window.sync.destroy()
    assert [release.value for release in releases] == [0] * 3
    window.surface.destroy()
    assert [release.value for release in releases] == [7] * 3
    eventually(lambda: server.counts()["fds"] == before)


def test_check_knows_a_write_before_the_release_point(server, client, real_buffer):
    window, red = Synced(client), real_buffer(client, solid(RED))
    release = window.show(red)
    red.native.write(0, solid(GREEN).planes[0].tobytes())
    window.show(real_buffer(client, solid(BLUE)))
    assert release.value == 7
    found = [(finding["code"], finding["buffer"]) for finding in server.of("finding")]
    assert ("write-before-release", red.id) in found


@pytest.mark.parametrize(
    ("error", "path", "acquire", "release"),
    [
        ("no_buffer", None, 1, None),
        ("no_buffer", None, None, 1),
        ("no_acquire_point", "dmabuf", None, 1),
        ("no_release_point", "dmabuf", 1, None),
        ("conflicting_points", "dmabuf", 2, 2),
        ("unsupported_buffer", "shm", 1, 2),
    ],
)
def test_a_commit_with_the_wrong_points(client, error, path, acquire, release):
    window = Synced(client, client.surface())
    if path:
        window.surface.attach(client.buffer(solid(RED), path), 0, 0)
    if acquire:
        window.sync.set_acquire_point(window.acquire.proxy, 0, acquire)
    if release:
        window.sync.set_release_point(window.acquire.proxy, 0, release)
    with client.refused(f"{SURFACE}.{error}"):
        window.surface.commit()


def commit_with(client, acquire, release):
    """Each point is a timeline's protocol object and a value."""
    surface = client.surface()
    sync = client[MANAGER].get_surface(surface)
    sync.set_acquire_point(acquire[0], 0, acquire[1])
    sync.set_release_point(release[0], 0, release[1])
    client.commit(surface, client.buffer(solid(RED), "dmabuf"))
    client.roundtrip()


@pytest.mark.parametrize("signalled", [0, 3, 5])
def test_points_conflict_on_a_timeline_that_was_imported_twice(client, signalled):
    timeline = Timeline(client)
    if signalled:
        timeline.signal(signalled)
    again = timeline.import_again()
    commit_with(client, (timeline.proxy, 5), (again, 6))
    with client.refused(f"{SURFACE}.conflicting_points"):
        commit_with(client, (timeline.proxy, 5), (again, 5))


@pytest.mark.parametrize("signalled", [0, 3])
def test_two_timelines_that_look_alike_do_not_conflict(client, signalled):
    acquire, release = Timeline(client), Timeline(client)
    if signalled:
        acquire.signal(signalled)
        release.signal(signalled)
    for _ in range(2):
        commit_with(client, (acquire.proxy, 5), (release.proxy, 5))
        commit_with(client, (release.proxy, 5), (acquire.proxy, 5))
    assert (acquire.value, release.value) == (signalled, signalled)


def test_a_point_for_a_surface_that_has_gone(client):
    window = Synced(client, client.surface())
    window.surface.destroy()
    with client.refused(f"{SURFACE}.no_surface"):
        window.sync.set_release_point(window.acquire.proxy, 0, 1)


def test_a_surface_has_one_at_a_time(client):
    surface = client.surface()
    client[MANAGER].get_surface(surface).destroy()
    client[MANAGER].get_surface(surface)
    client.roundtrip()
    with client.refused(f"{MANAGER}.surface_exists"):
        client[MANAGER].get_surface(surface)


def test_a_file_is_no_timeline(client):
    with client.refused(f"{MANAGER}.invalid_timeline"):
        client[MANAGER].import_timeline(client.file(8))


def test_send_reuses_a_buffer_only_after_its_release_point(server, tmp_path):
    (tmp_path / "raw").write_bytes(b"".join(bytes([40 * n]) * 4096 for n in range(6)))
    options = "--path=dmabuf", "--explicit-sync", "--format=XRGB8888", "--size=32x32"
    assert server.launch(WLPLANES, "send", *options, tmp_path / "raw").wait() == 0
    assert [record["point"] for record in server.of("acquire-point")] == [1, 1, 2, 2, 3, 3]
    assert server.of("finding") == []
    assert tuple(server.screenshot()[0, 0]) == (200, 200, 200)
