"""pytest loads this into every run on a machine that has wlplanes, so it only declares things.

The work is in `compositor.pytest_plugin`, which is imported when a run first asks for it. Until
then a project may have a module named `compositor` of its own, and any pytest from 6.2 on.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from compositor.pytest_plugin import Sessions
    from compositor.testing import Session

_SESSIONS = "wlplanes-sessions"  # The name under which pytest keeps them.
_DISPLAY_HELP = "run the tests' own process on a headless compositor, one for each xdist worker"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--wlplanes-update",
        action="store_true",
        help="write the golden pictures of assert_picture that are missing or differ",
    )
    parser.addoption("--wlplanes-display", action="store_true", help=_DISPLAY_HELP)
    parser.addini("wlplanes_display", _DISPLAY_HELP, type="bool", default=False)
    parser.addini("wlplanes_options", "options of `wlplanes run` for that compositor", type="args")


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> Generator[None, Any, None]:
    """This comes before pytest captures output, and before a conftest.py can import a toolkit."""
    _start_display_if_asked(early_config, early_config.known_args_namespace)
    yield


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "wlplanes(*options, check=True): options of `wlplanes run` for the fixture"
    )
    # If it is a conftest.py that has loaded this plugin, the hook above was never called.
    _start_display_if_asked(config, config.option)


@pytest.fixture
def wlplanes(request: pytest.FixtureRequest) -> Iterator[Session]:
    """A headless Wayland compositor: a `compositor.testing.Session`."""
    with _sessions(request.config).for_test(request) as session:
        yield session


def _start_display_if_asked(config: pytest.Config, options: Any) -> None:
    if options.wlplanes_display or config.getini("wlplanes_display"):
        _sessions(config).start_display(config.getini("wlplanes_options"))


def _sessions(config: pytest.Config) -> Sessions:
    sessions: Sessions | None = config.pluginmanager.get_plugin(_SESSIONS)
    if sessions is None:
        _require_our_package()
        from compositor.pytest_plugin import Sessions

        sessions = Sessions(config)
        config.pluginmanager.register(sessions, _SESSIONS)
    return sessions


def _require_our_package() -> None:
    spec = find_spec("compositor")
    ours = Path(__file__).with_name("compositor") / "__init__.py"
    if spec and spec.origin and not ours.samefile(spec.origin):
        raise pytest.UsageError(
            f"{spec.origin} hides the package `compositor`, which is wlplanes'. Rename it, or "
            "wrap the tests instead: wlplanes run --backend headless -- pytest"
        )
