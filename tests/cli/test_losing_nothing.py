"""A full disk, a signal or a closed pipe costs a user no file, and never ends in a hang."""

import os
import resource
import signal
import subprocess
import sys
from contextlib import ExitStack
from xml.etree import ElementTree

import pytest

from compositor.tools.files import write_whole
from tests.support.programs import (
    WLPLANES,
    as_ordinary_user,
    background,
    read_png,
    run,
    wlplanes,
)

SEND = "wlplanes", "send"
STAYING = *SEND, "--frames=0"
# A limit on the size of files stands in for a full disk. This client gives one to its compositor.
FILLS_THE_DISK = "sh", "-c", "wlplanes send --size=8x8 && prlimit --pid $PPID --fsize=1000"


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("option", ["--screenshot", "--report"])
def test_a_full_disk_leaves_the_old_file(tmp_path, option):
    (tmp_path / "file").write_text("the old one")
    done = wlplanes("run", option, tmp_path / "file", "--", *FILLS_THE_DISK, status=1)
    assert done.stderr == f"wlplanes: cannot write {tmp_path / 'file'}: File too large\n"
    assert (names_in(tmp_path), (tmp_path / "file").read_text()) == (["file"], "the old one")


def test_a_full_disk_leaves_the_old_golden(tmp_path):
    (tmp_path / "test_it.py").write_text(
        "import resource\n"
        "from PIL import Image\n"
        "def test_it(wlplanes):\n"
        "    Image.new('RGB', (300, 100), 'red').save('golden.png')\n"
        "    wlplanes.launch('wlplanes', 'send').wait()\n"
        "    resource.setrlimit(resource.RLIMIT_FSIZE, (100, -1))\n"
        "    wlplanes.assert_picture('golden.png', timeout=0)\n"
    )
    command = sys.executable, "-m", "pytest", "-s", "-pno:cacheprovider", "--wlplanes-update"
    assert "File too large: 'golden.png'" in run(*command, cwd=tmp_path, status=1).stdout
    assert (read_png(tmp_path / "golden.png") == (255, 0, 0)).all()


def test_one_file_that_fails_does_not_stop_the_others(tmp_path):
    options = "--screenshot=/dev/full", f"--report={tmp_path / 'r.html'}"
    assert "cannot write /dev/full" in wlplanes("run", *options, "--", *SEND, status=1).stderr
    options = "--scenario=plain", "--report=/dev/full", f"--junit={tmp_path / 'a.xml'}"
    assert "cannot write /dev/full" in wlplanes("audit", *options, *STAYING, status=1).stderr
    assert names_in(tmp_path) == ["a.xml", "r.html"]
    suite = ElementTree.parse(tmp_path / "a.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["1", "0", "0"]


def test_a_trace_that_is_cut_fails_the_run_and_does_not_stop_it():
    client = "sh", "-c", "wlplanes send && echo shown"
    done = wlplanes("run", "--trace=/dev/full", "--", *client, status=1)
    assert done.stdout == "shown\n"
    assert done.stderr == "wlplanes: the trace /dev/full stops here: No space left on device\n"


def test_a_link_and_a_mode_survive_and_a_pipe_is_written_in_place(tmp_path):
    real, link = tmp_path / ("x" * 255), tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write_whole(link, b"new")
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode) == (True, b"new", 0o100600)
    shot = subprocess.check_output([WLPLANES, "run", "--screenshot=/dev/stdout", "--", *SEND])
    assert shot.startswith(b"\x89PNG")


def test_a_writable_file_in_a_folder_that_is_not(open_folder):
    user = as_ordinary_user(open_folder)
    script = "mkdir shut && touch shut/s.png && chmod 555 shut"
    run(*user, "sh", "-c", script, cwd=open_folder)
    run(*user, WLPLANES, "run", "--screenshot=shut/s.png", "--", *SEND, cwd=open_folder)
    assert read_png(open_folder / "shut/s.png").shape == (720, 1280, 3)


@pytest.mark.parametrize("closed", [">&-", "2>&-", "<&- >&- 2>&-"])
def test_a_closed_stream_changes_nothing(tmp_path, closed):
    command = f"wlplanes run --trace=t --save-failures=f --verbose -- wlplanes send {closed}"
    assert run("sh", "-c", command, cwd=tmp_path).stdout == ""
    wlplanes("report", tmp_path / "t")


@pytest.mark.parametrize("command", ["info --json", "--help"])
def test_a_full_standard_output_is_one_line(command):
    env = os.environ | {"PYTHONUNBUFFERED": ""}
    done = run("sh", "-c", f"wlplanes {command} >/dev/full", env=env, status=1)
    assert done.stderr == "wlplanes: cannot write the output: No space left on device\n"


def test_runs_that_share_a_dump_folder_keep_every_picture(tmp_path):
    """Each client waits until every run has looked at the folder, and found it empty."""
    runs, frames = 3, 10
    gate = f"touch ready.$$; until [ $(ls ready.* | wc -l) = {runs} ]; do sleep 0.02; done"
    script = f"{gate}; wlplanes send --size=32x32 --frames={frames}"
    command = WLPLANES, "run", "--dump=dump", "--", "sh", "-c", script
    with ExitStack() as stack:
        started = [stack.enter_context(background(*command, cwd=tmp_path)) for _ in range(runs)]
        assert [process.wait(120) for process in started] == [0] * runs
    suffixes = sorted(path.suffix for path in (tmp_path / "dump").iterdir())
    assert suffixes == [".png"] * runs * frames + [".raw"] * runs * frames


@pytest.mark.parametrize(
    ("cut", "status", "why"),
    [("signal", 128 + signal.SIGTERM, "SIGTERM"), ("pipe", 128 + signal.SIGPIPE, "closed")],
)
def test_an_audit_that_is_cut_short_writes_what_it_has(tmp_path, cut, status, why):
    junit, page = tmp_path / "a.xml", tmp_path / "a.html"
    junit.write_text("the last run's")
    command = WLPLANES, "audit", f"--junit={junit}", f"--report={page}", *STAYING
    with background(*command, stdout=subprocess.PIPE) as audit:
        assert b"passed" in audit.stdout.readline()
        if cut == "signal":
            audit.terminate()
        else:
            audit.stdout.close()
        assert audit.wait(120) == status
    suite = ElementTree.parse(junit).find("testsuite")
    first, *_, last = suite.findall("testcase")
    assert (first.get("name"), list(first), suite.get("errors")) == ("plain", [], "1")
    assert why in last.find("error").get("message")
    assert "the audit was cut short after" in page.read_text()


def test_an_audit_with_no_room_for_its_trace_says_so_and_ends():
    with background(
        WLPLANES, "audit", *STAYING, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as audit:
        audit.stdout.read(1)
        # The soft limit, on itself alone: the compositor that is already running has room.
        resource.prlimit(audit.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
        _, complaint = audit.communicate(timeout=120)
    assert audit.returncode == 1
    assert complaint.startswith("wlplanes: ")
    assert complaint.count("\n") == 1


def test_a_session_with_no_room_for_its_trace_raises():
    script = """
import resource
from compositor.testing import Session
with Session("--refresh=0") as session:
    session.launch("weston-simple-shm")
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, -1))
    try:
        session.wait_for_frames(10**9, timeout=3600)
    except TimeoutError as error:
        print(error)
"""
    assert "cannot keep the trace in" in run(sys.executable, "-c", script).stdout


def test_audit_keeps_only_the_tail_of_endless_output(tmp_path):
    """With so low a limit on files, a client that printed into one would be killed."""
    script = "yes | head -c 30000000 || exit; echo the end; exit 3"
    limited = "prlimit", "--fsize=20000000", WLPLANES
    done = run(*limited, "audit", "--scenario=plain", "sh", "-c", script, status=1)
    assert "with status 3: the end" in done.stdout


@pytest.mark.parametrize(
    "words", [("audit", "--report=a-file/x.html"), ("run", "--save-failures=a-file/x")]
)
def test_a_place_that_cannot_be_written_is_refused_before_the_client_starts(tmp_path, words):
    (tmp_path / "a-file").touch(0o777)
    done = wlplanes(*words, "touch", "ran", cwd=tmp_path, status=1)
    assert done.stderr.startswith("wlplanes: cannot write")
    assert names_in(tmp_path) == ["a-file"]


def test_save_failures_passes_all_output_on_and_saves_only_a_failure(tmp_path):
    options = "run", "--quiet", "--check", f"--save-failures={tmp_path / 'f'}", "--", "sh", "-c"
    passed = wlplanes(*options, "seq 300000; echo careful >&2")
    assert passed.stdout.split() == [str(number + 1) for number in range(300_000)]
    assert (passed.stderr, names_in(tmp_path)) == ("careful\n", [])

    failed = wlplanes(*options, "wlplanes send; seq 300000; exit 3", status=3)
    assert failed.stderr.endswith(f"the output are in {tmp_path / 'f/sh-1'}\n")
    assert names_in(tmp_path / "f/sh-1") == ["output.txt", "report.html", "screenshot.png"]
    assert (tmp_path / "f/sh-1/output.txt").read_text().endswith("\n300000\n")
    assert read_png(tmp_path / "f/sh-1/screenshot.png")[10, 10].tolist() == [191] * 3


def test_a_client_learns_that_its_output_was_closed(tmp_path):
    script = f"wlplanes run --save-failures={tmp_path} -- yes | head -1"
    assert "yes was ended by SIGPIPE" in run("sh", "-c", script).stderr
    assert names_in(tmp_path) == ["yes-1"]


@pytest.mark.parametrize("quiet", [[], ["--quiet"]])
def test_a_signal_that_ends_the_client_is_named(quiet):
    done = wlplanes("run", *quiet, "--", "sh", "-c", "kill -SEGV $$", status=139)
    assert done.stderr == "wlplanes: sh was ended by SIGSEGV (Segmentation fault)\n"
