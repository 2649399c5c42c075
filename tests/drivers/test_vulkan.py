"""Vulkan programs on lavapipe, which pace themselves by wp_fifo_v1 and wp_commit_timing_v1."""

from pathlib import Path

import numpy as np
import pytest

from tests.support.programs import wlplanes

LAVAPIPE = {"VK_DRIVER_FILES": str(next(Path("/usr/share/vulkan/icd.d").glob("lvp_icd*.json")))}
PROGRAMS = {
    "vkcube": ("vkcube", "--wsi", "wayland"),
    "mpv": (
        *("mpv", "--no-config", "--ao=null", "--quiet", "--scale=bilinear"),
        *("--vo=gpu", "--gpu-api=vulkan", "--gpu-context=waylandvk", "--gpu-sw"),
        "av://lavfi:testsrc=size=320x240:rate=30",
    ),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_it_paces_by_barriers_and_loses_no_picture(fresh_server, name):
    server = fresh_server("--size=640x520", "--refresh=60", check=True)
    server.launch(*PROGRAMS[name], env=LAVAPIPE)
    server.wait_for_window()
    server.wait_for_frames(60)
    assert "barrier" in {record["reason"] for record in server.of("wait")}
    assert len(server.of("shown")) >= 30
    assert server.of("discarded") == []
    assert len(np.unique(server.screenshot()[..., 1])) > 20  # It is a picture, and no flat colour.
    server.assert_no_errors()


@pytest.mark.parametrize("name", PROGRAMS)
def test_it_passes_audit(name):
    """These scenarios upset its pacing. The corpus puts it through all of them."""
    scenarios = "--scenario=resize-storm,late-release,hidden,unplugged-output"
    variables = [f"{variable}={value}" for variable, value in LAVAPIPE.items()]
    printed = wlplanes("audit", scenarios, "env", *variables, *PROGRAMS[name], timeout=280).stdout
    assert "audit: 4 passed, 0 failed" in printed
