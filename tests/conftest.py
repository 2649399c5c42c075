import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.server import Server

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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A lane that cannot run fails. Nothing here is ever skipped."""
    report = yield
    if report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
    return report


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
