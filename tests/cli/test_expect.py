"""`run --expect` and `run --strict`, which make a silent fall-back fail."""

import sys

import pytest

from compositor.testing import Session
from tests.support.client import BLUE, RED, solid
from tests.support.programs import ROOT, WLPLANES, wlplanes

SEND = "--", WLPLANES, "send", "--path=dmabuf", "--format=NV12"


def log_of(*words, status):
    options = "--backend=headless", "--device=none"
    return wlplanes("run", *options, *words, status=status, cwd=ROOT).stderr


@pytest.mark.parametrize("expected", ["dmabuf", "dmabuf:NV12", "dmabuf:nv12, dmabuf"])
def test_what_was_shown_passes(expected):
    assert log_of(f"--expect={expected}", *SEND, status=0) == ""


@pytest.mark.parametrize(
    ("expected", "missing"),
    [("shm", "shm"), ("dmabuf:I420", "dmabuf:YUV420"), ("dmabuf,wl_drm:NV12", "wl_drm:NV12")],
)
def test_each_item_must_be_shown(expected, missing):
    log = log_of("--quiet", f"--expect={expected}", *SEND, status=1)
    assert f"expected {missing}, but only dmabuf:NV12 in a memfd was shown" in log
    assert ("add --device virtual" in log) == (missing != "shm")


def test_a_buffer_that_no_frame_has_shown_does_not_count():
    script = """
import os, tests.support.client as c
client = c.Client(os.environ)
client.commit(client.surface(), client.buffer(c.solid(c.RED), "dmabuf"))
client.window(c.solid(c.RED))"""
    log = log_of("--expect=dmabuf", sys.executable, "-c", script, status=1)
    assert "only shm:XRGB8888 was shown" in log


def test_nor_does_the_placeholder_of_a_failed_import():
    log = log_of("--fail-imports", "--expect=wl_drm", WLPLANES, "send", "--path=wl_drm", status=1)
    assert "expected wl_drm, but nothing was shown" in log


def test_a_clients_own_status_stands():
    log_of("--expect=shm", "sh", "-c", "exit 5", status=5)


@pytest.mark.parametrize(
    ("wrong", "words"), [("gpu", "shm, wl_drm, dmabuf"), ("shm:NV13", "NV13"), ("shm:", "format")]
)
def test_a_wrong_item(wrong, words):
    assert words in log_of(f"--expect={wrong}", status=2)


def test_strict_checks_and_makes_a_warning_fail():
    assert "warning memfd-as-dmabuf" in log_of("--check", *SEND, status=0)
    assert "warning memfd-as-dmabuf" in log_of("--strict", "--quiet", *SEND, status=1)
    log = log_of("--strict", "--ignore=memfd-as-dmabuf,guessed-colour", *SEND, status=0)
    assert log.endswith("; shown as dmabuf:NV12 in a memfd\n")


@pytest.mark.parametrize("option", ["--expect=dmabuf", "--strict"])
def test_the_fixture_refuses_them_since_no_test_would_see_the_status(option):
    with pytest.raises(ValueError, match="cannot be chosen here; assert"):
        Session(option)


def test_an_import_says_whose_surface_it_was_for(server, client):
    windows = client.window(solid(RED)), client.window(solid(BLUE))
    server.connect().window(solid(RED))
    first, second, others = server.imports
    assert [first.surface, second.surface] == [window.surface.id for window in windows]
    assert first.client == second.client != others.client
    assert first == second == others
