"""The `wlplanes` fixture. Nothing else is imported until a test asks for it."""

import re
import shutil
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from compositor.testing import Session


_SESSION = pytest.StashKey["Session"]()
_LONGEST_FOLDER_NAME = 200  # In characters. A file system allows 255 bytes.


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--wlplanes-update",
        action="store_true",
        help="write the golden pictures of assert_picture that are missing or differ",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "wlplanes(*options, check=True): options of `wlplanes run` for the fixture"
    )


@pytest.fixture
def wlplanes(request: pytest.FixtureRequest) -> Iterator["Session"]:
    """A private headless Wayland compositor: a `compositor.testing.Session`."""
    from compositor.tools.session.session import Session, parts_of

    marker = request.node.get_closest_marker("wlplanes")
    options = marker.args if marker else ()
    keywords = marker.kwargs if marker else {}
    diffs = _diff_directory(request)
    shutil.rmtree(diffs, ignore_errors=True)  # What an earlier run left would mislead.
    keywords = {"diff_directory": diffs, **keywords}  # The marker may name another.
    with Session(*options, **keywords) as session:
        parts = parts_of(session)
        parts.goldens.updating = request.config.getoption("wlplanes_update")
        # pytest sees what another process prints only when it captures by fd.
        parts.programs.keeps_output = request.config.getoption("capture", "no") != "fd"
        request.node.stash[_SESSION] = session
        yield session
        del request.node.stash[_SESSION]


def _diff_directory(request: pytest.FixtureRequest) -> Path:
    """The folder for what this test leaves if it fails."""
    name = re.sub(r"[^\w.-]+", "_", request.node.nodeid)
    return request.config.rootpath / "wlplanes-diffs" / name[-_LONGEST_FOLDER_NAME:]


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Saves what a failed test's session has seen, while that session is still open."""
    outcome = yield
    report = outcome.get_result()
    session = item.stash.get(_SESSION, None)
    if report.failed and session:
        from compositor.base.errors import SetupError
        from compositor.tools.session.failure import save_failure

        try:
            folder = save_failure(session, report.capstdout + report.capstderr)
            note = f"The last screenshot, the report and the clients' output are in {folder}"
        except (OSError, SetupError) as error:
            note = f"Nothing could be saved: {error}"
        report.sections.append(("wlplanes", note))
