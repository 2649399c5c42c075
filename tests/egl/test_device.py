"""Which device is opened. No machine here has two, so the order is tried on stand-ins."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from compositor.base.errors import SetupError
from compositor.egl import choice as module
from compositor.egl.choice import open_driver
from compositor.egl.driver import Driver


@pytest.fixture
def machine(monkeypatch):
    """Has nodes of these names, numbered from 1. Gives the list of those that get closed."""
    for variable in "WLPLANES_DEVICE", "LIBGL_ALWAYS_SOFTWARE":
        monkeypatch.delenv(variable, raising=False)
    closed = []

    def on_node(node):
        if node.name == "broken":
            raise PermissionError(13, "Permission denied")
        software = node.name == "software"
        return SimpleNamespace(node=node, is_software=software, close=lambda: closed.append(node))

    def build(*names):
        monkeypatch.setattr(module, "render_nodes", lambda: [*map(Path, names)])
        monkeypatch.setattr(module, "numbers_of", lambda node: {names.index(node.name) + 1})
        monkeypatch.setattr(Driver, "on_node", on_node)
        return closed

    return build


@pytest.mark.parametrize(
    ("names", "parents", "chosen"),
    [
        (("gpu", "other"), None, "gpu"),
        (("gpu", "other"), 2, "other"),
        (("gpu", "other"), 9, "gpu"),
        (("software", "gpu"), None, "gpu"),
        (("gpu", "software"), 2, "software"),
        (("gpu", "broken"), 2, "gpu"),
        (("software", "broken"), None, "software"),
    ],
)
def test_the_parents_device_comes_first_and_then_hardware(machine, caplog, names, parents, chosen):
    closed = machine(*names)
    assert open_driver(None, lambda: parents).node == Path(chosen)
    assert closed == [Path("software")] * (names == ("software", "gpu"))
    said = f"cannot use broken: Permission denied; using {chosen} instead"
    assert caplog.messages == [said] * ("broken" in names)


@pytest.mark.parametrize("path", ["/dev/null", "/dev/dri/nothing", ".", "None"])
def test_a_path_that_is_no_drm_device(monkeypatch, path):
    monkeypatch.setenv("WLPLANES_DEVICE", path)
    with pytest.raises(SetupError, match=r"is not a DRM device; choose from: .*none"):
        open_driver()
