"""`run`, `audit` and the fixture end all that their client has started, and nothing else."""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from compositor.testing import Session
from tests.support.programs import WLPLANES, background, eventually, has_ended, run, wlplanes

# It leaves its parent, its session and its environment, and ignores SIGTERM.
DAEMON = "(trap '' TERM; setsid env -i sleep 500 & echo $! >daemon.new); mv daemon.new daemon; "


def pid_in(file):
    eventually(file.exists)
    return int(file.read_text())


def test_a_daemon_does_not_outlive_a_run_or_hold_its_pipe(tmp_path):
    wlplanes("run", "--", "sh", "-c", DAEMON, cwd=tmp_path)
    assert not Path(f"/proc/{pid_in(tmp_path / 'daemon')}").exists()


def test_orphans_that_end_during_a_run_leave_no_zombie():
    script = "orphan=$(true & echo $!); while [ -e /proc/$orphan ]; do sleep 0.01; done"
    wlplanes("run", "--timeout=60", "--", "sh", "-c", script)


def test_what_is_about_to_end_by_itself_is_let_finish():
    script = "exec > >(cat); echo the last line"
    assert wlplanes("run", "--", "bash", "-c", script).stdout == "the last line\n"


def test_each_session_ends_only_its_own_daemon(tmp_path_factory):
    folders = tmp_path_factory.mktemp("outer"), tmp_path_factory.mktemp("inner")
    with Session() as outer:
        with Session() as inner:
            for session, folder in zip((outer, inner), folders, strict=True):
                session.launch("sh", "-c", DAEMON, cwd=folder).wait(60)
        outer_daemon, inner_daemon = (pid_in(folder / "daemon") for folder in folders)
        assert (has_ended(outer_daemon), has_ended(inner_daemon)) == (False, True)
    assert has_ended(outer_daemon)


def test_the_clients_of_a_wlplanes_inside_are_ended_too(tmp_path):
    with Session() as session:
        session.launch("wlplanes", "run", "sh", "-c", f"{DAEMON} sleep 500", cwd=tmp_path)
        daemon = pid_in(tmp_path / "daemon")
    assert has_ended(daemon)


@pytest.mark.parametrize("command", ["run", "audit"])
def test_a_child_that_it_did_not_start_is_left_alone(tmp_path, command):
    """A shell that ends with `exec` hands its children on."""
    script = f"setsid sleep 500 >/dev/null 2>&1 & echo $! >other; exec wlplanes {command} true"
    run("sh", "-c", script, cwd=tmp_path, status=None)
    other = pid_in(tmp_path / "other")
    assert not has_ended(other)
    os.kill(other, signal.SIGKILL)


@pytest.mark.parametrize("command", ["run", "audit"])
def test_ctrl_c_again_and_again_is_quiet_and_leaves_nothing(tmp_path, command):
    words = WLPLANES, command, "sh", "-c", f"{DAEMON} exec sleep 500"
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with background("env", "--default-signal", *words, cwd=tmp_path, env=env, **pipes) as process:
        daemon = pid_in(tmp_path / "daemon")
        while not has_ended(daemon):
            os.killpg(process.pid, signal.SIGINT)  # A terminal signals the whole group.
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.002)
        assert process.stderr.read() == b""
        assert process.wait(60) in (128 + signal.SIGINT, -signal.SIGINT)
    assert [path.name for path in tmp_path.iterdir()] == ["daemon"]
