import os
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.server import Server

# A failed assertion in these helpers shows its values, as one in a test does.
pytest.register_assert_rewrite("tests.support.examples", "tests.support.nested")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# No test may reach the developer's own desktop.
for variable in (
    "DISPLAY",
    "WAYLAND_DISPLAY",
    "WAYLAND_SOCKET",
    "XDG_RUNTIME_DIR",
    "DBUS_SESSION_BUS_ADDRESS",
):
    os.environ.pop(variable, None)
os.environ["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"


def pytest_addoption(parser):
    parser.addoption(
        "--require-pywlroots", action="store_true", help="fail, rather than leave out its tests"
    )


def without_pywlroots(config):
    return not (find_spec("wlroots") or config.getoption("--require-pywlroots"))


def pytest_collection_modifyitems(config, items):
    # These take minutes, so a worker that came to them last would be left to work alone.
    items.sort(key=lambda item: item.path.name != "test_audit.py")
    if without_pywlroots(config):
        items[:] = [item for item in items if not item.name.startswith("test_pywlroots")]


def pytest_terminal_summary(terminalreporter, config):
    its_tests = Path(__file__).resolve().parent / "public/test_plugin.py"
    asked_for = (Path(argument.partition("::")[0]).resolve() for argument in config.args)
    if without_pywlroots(config) and any(map(its_tests.is_relative_to, asked_for)):
        terminalreporter.line(
            "pywlroots is not installed (it needs Python 3.11 or 3.12), so its tests are left out."
        )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A lane that cannot run fails. Nothing here is ever skipped."""
    report = yield
    if report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
    return report


@pytest.fixture
def open_folder():
    """Unlike `tmp_path`, it can be given to another user, and is short enough to hold a socket."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.fixture(scope="session")
def shared_servers():
    servers = {}
    yield servers
    for server in servers.values():
        server.close()


@pytest.fixture
def serve(shared_servers):
    """Gives a compositor with these options and no clients. Tests share them, for speed."""
    used = []

    def get(*options):
        server = shared_servers.pop(options, None) or Server(*options)
        server.forget_events()
        used.append((options, server))
        return server

    yield get
    for options, server in used:
        try:
            server.reset()
        except BaseException:
            server.close()
            raise
        shared_servers[options] = server
    while len(shared_servers) > 4:
        shared_servers.pop(next(iter(shared_servers))).close()


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture
def client(server):
    return server.connect()


@pytest.fixture(params=["off", "on"], ids=["plain", "fast"])
def either_server(request, serve):
    """The same test with the plain shaders, and with every fast path forced."""
    server = serve(f"--fast-paths={request.param}")
    server.fast_paths = request.param
    return server


@pytest.fixture
def fresh_server():
    """Gives compositors that no other test has touched."""
    started = []

    def start(*options, **keywords):
        started.append(Server(*options, **keywords))
        return started[-1]

    yield start
    for server in started:
        with server:
            server.reset()
