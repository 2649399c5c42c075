"""`audit` on the virtual device, which it takes unasked."""

import sys

import pytest

from tests.support.programs import ROOT, wlplanes

CLIENT = sys.executable, "-m", "tests.audit.dmabuf_client"


def audit(scenarios, *words, status):
    options = "--strict", f"--scenario={scenarios}"
    return wlplanes("audit", *options, *words, status=status, cwd=ROOT, timeout=280).stdout


def test_a_correct_client_passes_and_is_told_what_the_device_lacks():
    printed = audit("plain,padded-strides,explicit-sync", *CLIENT, status=0)
    assert printed.count(" passed\n") == 3
    assert "not tried: tiling and a GPU's fences, which the virtual device does not have" in printed


@pytest.mark.parametrize(
    ("fault", "words"),
    [("padded-strides", "sheared-picture"), ("explicit-sync", "it never draws again")],
)
def test_only_its_scenario_finds_a_fault(fault, words):
    printed = audit(f"plain,late-release,{fault}", *CLIENT, fault, status=1)
    assert words in printed
    assert "2 passed, 1 failed" in printed


def test_a_clients_own_dmabufs_meet_failing_imports_and_mesas_do_not():
    assert "it has nothing to fall back on" in audit("failing-imports", *CLIENT, status=1)
    audit("failing-imports", "--ignore=fractional-size", "weston-simple-egl", status=0)


def test_a_still_gl_client_is_not_blamed_for_feedback_that_mesa_has_yet_to_read():
    options = "--no-config --vo=gpu --gpu-api=opengl --gpu-sw --scale=bilinear --pause --no-osc"
    player = "mpv", *options.split(), "av://lavfi:smptebars"
    printed = wlplanes("audit", "--scenario=dmabuf-feedback", *player, timeout=280).stdout
    assert "not tried: tiling" in printed


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("LIBGL_ALWAYS_SOFTWARE=1", "it sent none"),
        ("LD_PRELOAD=", "the virtual device cannot reach weston-simple-e"),
    ],
)
def test_it_says_why_no_dmabuf_was_tried(change, cause):
    printed = audit("padded-strides", "env", change, "weston-simple-egl", status=0)
    assert "passed: it sends no dma-bufs" in printed
    assert f"not tried: dma-bufs, since {cause}" in printed
