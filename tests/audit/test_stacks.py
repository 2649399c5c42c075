"""The stack that comes with a crash or a hang, from a real gdb and a client in C."""

import os
import re
import shutil
from pathlib import Path

import pytest

from compositor.tools.audit.backtrace import BEGIN, END, own_frames
from tests.support.programs import run, wlplanes

SOURCE = Path(__file__).with_name("crasher.c")
XDG_SHELL = "/usr/share/wayland-protocols/stable/xdg-shell/xdg-shell.xml"


@pytest.fixture(scope="module")
def crasher(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a folder")
    shutil.copy(SOURCE, folder)
    run("wayland-scanner", "client-header", XDG_SHELL, "xdg-shell.h", cwd=folder)
    run("wayland-scanner", "private-code", XDG_SHELL, "xdg-shell.c", cwd=folder)
    run("gcc", "-g", "crasher.c", "xdg-shell.c", "-lwayland-client", "-o", "crasher", cwd=folder)
    return folder / "crasher"


def audit(*words, scenario="scale-change", status=1, **options):
    return wlplanes("audit", f"--scenario={scenario}", *words, status=status, **options).stdout


def frame(function, words):
    """How a stack names the line of the source that has these words."""
    lines = SOURCE.read_text().splitlines()
    number = max(number for number, line in enumerate(lines, 1) if words in line)
    return f"{function} at crasher.c:{number}"


def stack_in(printed):
    return re.findall(r"^ {12}(.*)", printed.partition("its stack:")[2], re.MULTILINE)


def with_gdb_replaced(folder, script):
    gdb = folder / "gdb"
    gdb.write_text(f"#!/bin/sh\n{script}\n")
    gdb.chmod(0o755)
    return os.environ | {"PATH": f"{folder}:{os.environ['PATH']}"}


def test_a_crash_has_the_clients_own_frames_everywhere(crasher, tmp_path):
    page, junit, mark = tmp_path / "audit.html", tmp_path / "audit.xml", tmp_path / "mark"
    (tmp_path / ".gdbinit").write_text(f"shell touch {mark}\n")
    env = os.environ | {"HOME": str(tmp_path)}
    launcher = "sh", "-c", '"$0"; exit $?', crasher
    printed = audit(f"--report={page}", f"--junit={junit}", *launcher, env=env, cwd=tmp_path)
    stack = stack_in(printed)
    assert stack[:2] == [frame("paint", "palettes[scale][0]"), frame("draw", "paint(pixels")]
    assert re.fullmatch(r"\(\d+ frames in libwayland-client.so.0, called as wl_disp.*", stack[-2])
    assert stack[-1] == frame("main", "wl_display_dispatch")
    assert re.search(r"\] wl_output@\d+\.scale\(2\)", printed)
    assert stack[0] in page.read_text()
    assert stack[0] in junit.read_text()
    assert not mark.exists()


def test_a_hang_has_a_stack(crasher):
    printed = audit(crasher, "hang")
    assert "stopped answering pings" in printed
    assert stack_in(printed)[1] == frame("wait_for_palette", "pthread_mutex_lock")


def test_without_gdb_the_verdict_is_the_same(crasher):
    printed = audit(crasher, env=os.environ | {"PATH": "/nowhere"})
    assert "it crashed: Segmentation fault" in printed
    assert "no stack: install gdb" in printed


def test_where_tracing_is_refused_the_verdict_is_the_same(crasher, tmp_path):
    """A process can have only one tracer, so gdb is refused when another follows its children."""
    real = shutil.which("gdb")
    env = with_gdb_replaced(tmp_path, f'exec strace -f -o /dev/null {real} "$@"')
    printed = audit(crasher, env=env)
    assert "it crashed: Segmentation fault" in printed
    assert "no stack: gdb may not trace it here" in printed


def test_a_run_that_passes_never_starts_gdb(crasher, tmp_path):
    env = with_gdb_replaced(tmp_path, f"touch {tmp_path}/mark")
    audit(crasher, scenario="plain", status=0, env=env)
    assert not (tmp_path / "mark").exists()


def test_the_standard_libraries_of_rust_and_cpp_are_not_the_clients():
    log = f"""{BEGIN}
#0  0x000055555557ef28 in std::panicking::rust_panic () at library/std/src/panicking.rs:886
#1  0x000055555556873f in Option<u8>::unwrap<u8> (self=...) at /rustc/5980/library/option.rs:1016
#2  0x000055555556873f in viewer::draw (v=..., i=...) at src/main.rs:7
#3  0x0000555555568800 in std::function<void ()>::operator() (this=...) at /usr/include/c++/f.h:5
#4  0x0000555555568908 in (anonymous namespace)::run(int, \x1b) () at run.cpp:2
{END}"""
    assert own_frames(log) == [
        "(2 frames in the standard library, called as Option<u8>::unwrap<u8>)",
        "viewer::draw at src/main.rs:7",
        "(1 frame in the standard library, called as std::function<void ()>::operator())",
        "(anonymous namespace)::run(int, \\x1b) at run.cpp:2",
    ]
