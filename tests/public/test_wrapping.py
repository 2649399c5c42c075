"""Test suites that were written without wlplanes, wrapped as docs/testing.md says."""

import os
import re
import shutil
import sys

import pytest

from tests.support.client import BLACK, RED
from tests.support.docs import PAGES
from tests.support.programs import ROOT, as_ordinary_user, read_png, run

PYTEST = sys.executable, "-m", "pytest", "-p", "no:cacheprovider"
INSTALLING_SECONDS = 280


def recipe(heading, language):
    section = PAGES["testing"].split(f"### {heading}")[1]
    return re.search(rf"```{language}\n(.*?)```", section, re.DOTALL)[1]


def environment_with(folder, *requirements):
    """Installs them apart from ours, where pytest-qt would load Qt into every run of pytest."""
    pip = sys.executable, "-m", "pip", "install", "--no-compile", "--no-deps"
    run(*pip, "--target", folder, *requirements, timeout=INSTALLING_SECONDS)
    return os.environ | {"PYTHONPATH": str(folder)}


QT_SUITE = """
import atexit, os, pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLabel, QLineEdit

APPLICATION = QApplication.instance() or QApplication([])  # Many suites do this as they load.
atexit.register(QApplication.sync)

def active(qtbot, widget):
    qtbot.addWidget(widget)
    with qtbot.waitActive(widget, timeout=30000):
        widget.show()
    return widget

def test_the_platform():
    assert APPLICATION.platformName() == "wayland"

@pytest.mark.parametrize("number", range(8))
def test_focus(qtbot, number):
    field = active(qtbot, QLineEdit())
    qtbot.wait(100)
    assert field.hasFocus()

@pytest.mark.parametrize("number", range(8))
def test_clipboard(qtbot, number):
    field = active(qtbot, QLineEdit(f"text {number}"))
    field.selectAll()
    field.copy()
    qtbot.wait(100)
    other = active(qtbot, QLineEdit())
    other.paste()
    assert other.text() == f"text {number}"

def test_that_fails(qtbot):
    window = QLabel()
    window.setWindowFlag(Qt.FramelessWindowHint)
    window.resize(100, 100)
    window.setStyleSheet("background: red")
    active(qtbot, window)
    qtbot.waitExposed(window)
    qtbot.wait(100)
    QApplication.sync()
    assert False
"""


def test_a_pyside_suite_passes_in_parallel_as_in_series(open_folder):
    env = environment_with(open_folder / ".qt", "PySide6-Essentials", "shiboken6", "pytest-qt")
    (open_folder / "test_suite.py").write_text(QT_SUITE)
    (open_folder / "test_recipe.py").write_text(recipe("pytest-qt", "python"))
    user = as_ordinary_user(open_folder)
    parallel = run(*user, "sh", "-c", recipe("pytest-qt", "sh"), cwd=open_folder, env=env, status=1)
    left = open_folder / "wlplanes-diffs"
    assert [folder.name for folder in left.iterdir()] == ["test_suite.py_test_that_fails"]
    screenshot = read_png(left / "test_suite.py_test_that_fails/screenshot.png")
    assert (tuple(screenshot[10, 10]), tuple(screenshot[-1, -1])) == (RED, BLACK)

    (open_folder / "pytest.ini").write_text(recipe("pytest-qt", "ini"))
    series = run(*user, *PYTEST, cwd=open_folder, env=env, status=1)
    assert read_png(left / "test_suite.py_test_that_fails/screenshot.png").shape == (600, 800, 3)
    for done in parallel, series:
        assert "1 failed, 18 passed" in done.stdout
        assert "Wayland connection" not in done.stderr


MESON_BUILD = """
project('client', 'c')
window = executable('window', 'crasher.c', 'xdg-shell.c', dependencies: dependency('wayland-client'))
test('no window', find_program('true'))
test('skipped', find_program('sh'), args: ['-c', 'exit 77'])
test('shows', find_program('sh'), args: ['-c', 'timeout 60 "$0" & ./wait-for-window', window])
foreach name : ['crashes', 'crashes too']
  test(name, find_program('sh'), args: ['-c', '"$0" & ./wait-for-window; echo last words; kill -SEGV $$', window])
endforeach
"""  # noqa: E501
WAIT_FOR_WINDOW = """#!/bin/sh
until grim -g '0,0 1x1' -t ppm - | tail -c 3 | od -An -tx1 | grep -qv '00 00 00'; do :; done
"""


def test_a_c_client_under_meson(open_folder):
    (open_folder / "meson.build").write_text(MESON_BUILD)
    shutil.copy(ROOT / "tests/audit/crasher.c", open_folder)
    protocols = run("pkg-config", "--variable=pkgdatadir", "wayland-protocols").stdout.strip()
    for kind, name in ("client-header", "xdg-shell.h"), ("private-code", "xdg-shell.c"):
        xml = f"{protocols}/stable/xdg-shell/xdg-shell.xml"
        run("wayland-scanner", kind, xml, open_folder / name)
    user = as_ordinary_user(open_folder)
    run(*user, "meson", "setup", "build", cwd=open_folder)
    (open_folder / "build/wait-for-window").write_text(WAIT_FOR_WINDOW)
    (open_folder / "build/wait-for-window").chmod(0o755)

    done = run(*user, "sh", "-c", recipe("meson", "sh"), cwd=open_folder, status=None)
    counts = dict(re.findall(r"^(Ok|Fail|Skipped): +(\d+)", done.stdout, re.MULTILINE))
    assert counts == {"Ok": "2", "Fail": "2", "Skipped": "1"}, done.stdout
    (log,) = open_folder.glob("build/meson-logs/testlog*.txt")
    assert "connected" not in log.read_text()
    folders = sorted((open_folder / "failures").iterdir())
    assert [folder.name for folder in folders] == ["sh-1", "sh-2"]
    for folder in folders:
        assert tuple(read_png(folder / "screenshot.png")[0, 0]) != BLACK
        assert "last words" in (folder / "output.txt").read_text()
        assert "sh was ended by SIGSEGV" in (folder / "output.txt").read_text()
        assert "ARGB8888" in (folder / "report.html").read_text()


SHARED_SUITE = """
import os, pytest
from tests.support.client import RED, Client, solid

assert "DISPLAY" not in os.environ
CLIENT = Client(os.environ)
KEYBOARD = CLIENT["wl_seat"].get_keyboard()
STAYS = CLIENT.window(solid(RED), title="stays")

def test_that_changes_everything(wlplanes):
    global PROGRAM
    PROGRAM = wlplanes.launch("sleep", "500")
    CLIENT.window(solid(RED), title="goes").toplevel.destroy()
    CLIENT.roundtrip()
    wlplanes.set_output(size=(100, 100), scale=2)
    wlplanes.set_habits(withhold_frames="*")
    wlplanes.key_down("a")
    wlplanes.close()

def test_that_finds_it_as_new(wlplanes):
    assert PROGRAM.returncode is not None
    assert (wlplanes.imports, wlplanes.wait_for_window().title) == ([], "stays")
    with pytest.raises(TimeoutError):
        wlplanes.wait_for_window("goes", timeout=0)
    STAYS.show(solid(RED))
    assert [key[-1] for key in KEYBOARD.all("key")] == [1, 0]
    assert wlplanes.screenshot().shape == (720, 1280, 3)

@pytest.mark.wlplanes("--size=64x48")
def test_with_options_of_its_own(wlplanes):
    assert wlplanes.screenshot().shape == (48, 64, 3)

def test_that_writes_early():
    CLIENT.write(STAYS.show(solid(RED)), solid((1, 2, 3)))

def test_that_is_innocent():
    CLIENT.roundtrip()
"""


@pytest.mark.parametrize("check", [False, True])
def test_tests_share_the_display_and_not_each_others_changes(tmp_path, check):
    (tmp_path / "test_shared.py").write_text(SHARED_SUITE)
    options = ["--wlplanes-display", *(["-o", "wlplanes_options=--check"] if check else [])]
    env = os.environ | {"PYTHONPATH": str(ROOT), "DISPLAY": ":none"}
    done = run(*PYTEST, *options, cwd=tmp_path, env=env, status=int(check))
    if check:
        assert "1 failed, 4 passed" in done.stdout
        assert "write-before-release" in done.stdout.split("test_that_writes_early _")[1]
        assert list(tmp_path.glob("wlplanes-diffs/*early/finding-1-write-before-release-*.png"))
    else:
        assert "5 passed" in done.stdout


AWKWARD_SUITE = """
import os, signal, pytest
from compositor.tools.session.session import parts_of

@pytest.mark.parametrize("sign", "+*")
def test_signs(sign):
    assert sign == "*"

@pytest.mark.timeout(0.5, func_only=True)
def test_that_times_out_in_a_call(wlplanes):
    pid = parts_of(wlplanes).compositor.pid
    os.kill(pid, signal.SIGSTOP)
    try:
        wlplanes.windows
    finally:
        os.kill(pid, signal.SIGCONT)

def test_that_comes_next(wlplanes):
    assert wlplanes.screenshot().shape == (720, 1280, 3)

def test_that_a_hook_refuses():
    pass
"""
REFUSING_HOOK = """
import pytest

@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    assert "refuses" not in item.name
"""


def test_each_failure_gets_its_own_folder_and_spoils_no_later_test(tmp_path):
    (tmp_path / "test_it.py").write_text(AWKWARD_SUITE)
    (tmp_path / "conftest.py").write_text(REFUSING_HOOK)
    done = run(*PYTEST, "--wlplanes-display", cwd=tmp_path, status=1)
    assert "2 failed, 2 passed, 1 error" in done.stdout
    assert len(list(tmp_path.glob("wlplanes-diffs/*/screenshot.png"))) == 3


def test_a_display_that_cannot_start_says_why(tmp_path):
    options = "--wlplanes-display", "-o", "wlplanes_options=--size=huge"
    done = run(*PYTEST, *options, cwd=tmp_path, status=pytest.ExitCode.USAGE_ERROR)
    assert "'huge' is not WxH" in done.stderr


@pytest.mark.parametrize("command", [PYTEST, ["pytest"]], ids=["module", "script"])
def test_a_project_may_have_a_compositor_module_of_its_own(tmp_path, command):
    (tmp_path / "compositor.py").write_text("WHOSE = 'theirs'\n")
    (tmp_path / "test_theirs.py").write_text(
        "import compositor\n"
        "def test_theirs(): assert compositor.WHOSE == 'theirs'\n"
        "def test_with_the_fixture(wlplanes): pass\n"
    )
    done = run(*command, cwd=tmp_path, status=1)
    assert "1 passed, 1 error" in done.stdout
    assert "compositor.py hides the package" in done.stdout


def test_pytest_6(tmp_path):
    env = environment_with(tmp_path / "old", "pytest==6.2.5", "py", "attrs", "toml")
    env["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"  # Our other plugins need a newer one.
    (tmp_path / "test_old.py").write_text(
        "import pytest\n"
        "def test_unused(): assert pytest.__version__ == '6.2.5'\n"
        "def test_used(wlplanes): assert wlplanes.windows\n"
    )
    # On a new Python its rewriting of assertions does not work.
    options = "-p", "wlplanes", "--assert=plain", "--wlplanes-display", "test_old.py"
    assert "1 failed, 1 passed" in run(*PYTEST, *options, cwd=tmp_path, env=env, status=1).stdout
    assert (tmp_path / "wlplanes-diffs/test_old.py_test_used/report.html").exists()
