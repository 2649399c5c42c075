"""The `wlplanes` fixture. Nothing else is imported until a test asks for it."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from compositor.testing import Session


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "wlplanes(*options, check=True): options of `wlplanes run` for the fixture"
    )


@pytest.fixture
def wlplanes(request: pytest.FixtureRequest) -> Iterator["Session"]:
    """A private headless Wayland compositor: a `compositor.testing.Session`."""
    from compositor.testing import Session

    marker = request.node.get_closest_marker("wlplanes")
    options, keywords = (marker.args, marker.kwargs) if marker else ((), {})
    folder = re.sub(r"[^\w.-]+", "_", request.node.nodeid)[-200:]
    diffs = request.config.rootpath / "wlplanes-diffs" / folder
    with Session(*options, **{"diff_directory": diffs, **keywords}) as session:
        yield session
