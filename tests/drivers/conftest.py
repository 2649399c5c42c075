"""Each fixture gives the environment in which a program meets that driver."""

import os
from pathlib import Path

import pytest

from tests.support.programs import run


@pytest.fixture(autouse=True)
def no_choice_of_device(monkeypatch):
    for variable in "WLPLANES_DEVICE", "LIBGL_ALWAYS_SOFTWARE":
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture(scope="session")
def dmabufs(tmp_path_factory):
    library = tmp_path_factory.mktemp("shim") / "dmabufs.so"
    source = Path(__file__).with_name("dmabufs.c")
    run("gcc", "-shared", "-fPIC", "-Wall", "-Werror", "-o", library, source)
    return library


@pytest.fixture
def radeonsi(dmabufs):
    preload = f"{dmabufs} libamdgpu_noop_drm_shim.so"
    return os.environ | {"LD_PRELOAD": preload, "AMDGPU_GPU_ID": "navi21"}


@pytest.fixture
def r300():
    """OpenGL ES 2 at most."""
    return os.environ | {"LD_PRELOAD": "libradeon_noop_drm_shim.so", "RADEON_GPU_ID": "RV515"}


@pytest.fixture
def zink():
    """On lavapipe, so it draws, and has no DRM node."""
    names = "MESA_LOADER_DRIVER_OVERRIDE", "GALLIUM_DRIVER"
    return os.environ | dict.fromkeys(names, "zink") | {"LIBGL_ALWAYS_SOFTWARE": "1"}
