"""The preloaded library: how it is built and kept, and how it gets on with its host."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.programs import ROOT, WLPLANES, run, wlplanes

CROWD = Path(__file__).with_name("crowd.c")
HAS_DEVICE = "test", "-c", "/dev/dri/renderD128"


def on_device(script, **options):
    """What a script prints. It has all the names of the probe."""
    script = f"from tests.device.probe import *\n{script}"
    return wlplanes("device", "--", sys.executable, "-c", script, cwd=ROOT, **options).stdout


@pytest.fixture
def uncached(tmp_path, open_folder):
    """An environment in which nothing has been built."""
    return os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "TMPDIR": str(open_folder)}


def preloaded(env):
    return Path(wlplanes("device", "printenv", "LD_PRELOAD", env=env).stdout.strip())


def test_it_is_built_once_and_kept_privately(uncached, tmp_path):
    with ThreadPoolExecutor() as threads:
        (library,) = set(threads.map(preloaded, [uncached] * 3))
    (cache,) = (tmp_path / "cache").iterdir()
    assert list(cache.iterdir()) == [library.parent]
    assert cache.stat().st_mode & 0o777 == 0o700
    assert preloaded(uncached | {"CC": "false"}) == library
    for lost in library, library.parent / "dev/dri/renderD128":
        lost.unlink()
        wlplanes("device", *HAS_DEVICE, env=uncached)


def test_no_program_changes_it_for_the_next(uncached):
    script = "touch /dev/dri/renderD129; echo . >/dev/dri/card0; echo . | tee /dev/udmabuf; true"
    wlplanes("device", "sh", "-c", script, env=uncached)
    files = (path for path in (preloaded(uncached).parent / "dev").rglob("*") if path.is_file())
    sizes = {path.name: path.stat().st_size for path in files}
    assert sizes == {"card0": 0, "renderD128": 0, "udmabuf": 0}


def test_it_compiles_without_a_warning(uncached):
    strict = "cc -Wall -Wextra -Wno-unused-parameter -Werror"
    wlplanes("device", *HAS_DEVICE, env=uncached | {"CC": strict})


@pytest.mark.parametrize("flaw", ["shared", "a link", "a space", "a file"])
def test_a_cache_that_will_not_do_is_passed_over(uncached, tmp_path, flaw):
    cache = tmp_path / "cache" / f"wlplanes-device-{os.geteuid()}"
    cache.parent.mkdir()
    if flaw == "shared":
        cache.mkdir()
        cache.chmod(0o777)
    elif flaw == "a link":
        cache.symlink_to(tmp_path)
    elif flaw == "a space":
        uncached["XDG_CACHE_HOME"] += "/my cache"
    else:
        cache.touch()
    assert preloaded(uncached).is_relative_to(uncached["TMPDIR"])


@pytest.mark.parametrize(
    "command", ["device true", "run --device=virtual", "info --device=virtual"]
)
def test_with_no_compiler_one_line_says_what_to_install(uncached, command):
    done = wlplanes(*command.split(), env=uncached | {"PATH": "/nowhere"}, status=1)
    (line,) = done.stderr.splitlines()
    assert "needs a C compiler" in line
    assert "install gcc and libc6-dev" in line


def test_with_no_compiler_the_demo_goes_on_with_copies(uncached, tmp_path):
    done = wlplanes("demo", env=uncached | {"PATH": "/nowhere"}, cwd=tmp_path)
    assert "going on with no device, since the virtual device needs a C compiler" in done.stderr
    assert done.stdout.count("builtin, copy") == 15


def test_the_command_takes_our_place():
    assert wlplanes("device", "sh", "-c", "cat; exit 7", input="in", status=7).stdout == "in"
    wlplanes("device", "sh", "-c", "kill -PIPE $$", status=-signal.SIGPIPE)
    assert "no such program" in wlplanes("device", "no-such-program", status=127).stderr
    assert "name the command" in wlplanes("device", status=2).stderr


def test_other_preloads_stay_and_ours_is_there_once():
    env = os.environ | {"LD_PRELOAD": "libm.so.6"}
    printed = wlplanes("device", WLPLANES, "device", "printenv", "LD_PRELOAD", env=env).stdout
    assert [Path(each).name for each in printed.strip().split(":")] == [
        "libm.so.6",
        "wlplanes-device.so",
    ]


@pytest.mark.parametrize(
    "flags",
    [
        "-DFORKS=200 -O2 -D_FORTIFY_SOURCE=2 -D_FILE_OFFSET_BITS=64",
        # A sanitiser's own allocator may be locked at a fork, so these do not fork.
        "-DFORKS=0 -fsanitize=address,undefined",
    ],
)
def test_threads_forks_and_sanitisers(tmp_path, flags):
    run("cc", "-pthread", *flags.split(), "-o", tmp_path / "crowd", CROWD)
    assert wlplanes("device", tmp_path / "crowd").stdout == "done\n"
    with_its_own_options = "env", "ASAN_OPTIONS=detect_leaks=1", tmp_path / "crowd"
    assert wlplanes("device", *with_its_own_options).stdout == "done\n"


OTHER_FILES = """
    umask 022; mkdir -p dri drm dev/dri; echo a >dri/card0; echo b >dev/dri/card0; ln -s dri link
    cat dri/card0 dev/dri/card0 link/card0; stat -c '%n %F %a %s' dri/card0 drm /dev/null
    readlink link; realpath link/card0 /dev/null; tail -c 1 dri/card0; ls /dev/driver || echo $?"""


def test_other_files_are_left_alone(tmp_path):
    def result(*wrapper):
        run("rm", "-rf", *tmp_path.iterdir())
        done = run(*wrapper, "sh", "-c", OTHER_FILES, cwd=tmp_path)
        return done.stdout, done.stderr

    assert result(WLPLANES, "device") == result()
    assert result()[0].startswith("a\nb\na\ndri/card0 regular file 644 2\n")


def test_each_way_to_look_at_a_node_agrees():
    script = """
        stat -c '%F %t:%T' /dev/dri/renderD128; cd /dev; stat -c %F dri/card0
        realpath /sys/dev/char/226:0; ls -l /dev/dri | grep -c ^c"""
    done = wlplanes("device", "sh", "-c", script)
    assert (done.stderr, done.stdout.splitlines()) == (
        "",
        [
            "character special file e2:80",
            "character special file",
            "/sys/devices/platform/wlplanes-drm/drm/card0",
            "2",
        ],
    )


EARLY_LIBRARY = """
#include <glob.h>
#include <stdio.h>
#include <sys/stat.h>
__attribute__((constructor)) static void look(void) {
    glob_t found;
    struct stat status;
    if (glob("/dev/dri/renderD*", 0, NULL, &found) || stat(found.gl_pathv[0], &status)) return;
    printf("%s %d", found.gl_pathv[0], S_ISCHR(status.st_mode));
}"""


def test_a_librarys_constructor_finds_it_by_a_pattern(tmp_path):
    library, program = tmp_path / "early.so", tmp_path / "program"
    run("cc", "-shared", "-fPIC", "-xc", "-", "-o", library, input=EARLY_LIBRARY)
    run("cc", "-Wl,--no-as-needed", library, "-xc", "-", "-o", program, input="int main() {}")
    assert wlplanes("device", program).stdout == "/dev/dri/renderD128 1"


def test_a_program_for_an_older_glibc_sees_the_node():
    script = """
status = ctypes.create_string_buffer(256)
getattr(libc, "__xstat64")(1, RENDER.encode(), status)
print(struct.pack("Q", os.makedev(226, 128)) in status.raw)"""
    assert on_device(script) == "True\n"


def test_closing_a_node_frees_its_handles_and_no_others():
    script = """
kept = Node(fd=os.dup(Node().fd))
kept.dumb()
for _ in range(300):
    node = Node()
    node.dumb(), node.syncobj()
    os.close(node.fd)
print(len(os.listdir("/proc/self/fd")) < 12, kept.map_offset(1) > 0)"""
    assert on_device(script) == "True True\n"


def test_a_handle_never_touches_an_fd_that_has_become_another_file():
    script = """
node = Node()
node.dumb()
os.dup2(1, node.fd + 1)
ask("export", lambda: node.export(1))
node.close(1)
os.write(node.fd + 1, ANSWERS["export"].encode())"""
    assert on_device(script) == "EBADF"


def test_a_file_that_can_shrink_cannot_be_forged_into_a_dmabuf():
    """The compositor would map it, and die when it was cut short."""
    script = """
node = Node()
genuine = node.export(node.dumb()[0])
tag = int(open(f"/proc/self/fdinfo/{genuine}").readline().split()[1])
for forged in memfd(), memfd(seals=0), memfd(pages=0):
    os.lseek(forged, tag, os.SEEK_SET)
    print(is_on_the_dmabuf_filesystem(forged))"""
    assert on_device(script).split() == ["True", "False", "False"]


def test_strides_can_be_padded():
    env = os.environ | {"WLPLANES_STRIDE_ALIGN": "256"}
    assert on_device("print(Node().dumb(100, 8)[1:])", env=env) == "(512, 4096)\n"
    assert on_device("print(Node().dumb(100, 8)[1:])") == "(400, 4096)\n"
    done = wlplanes("device", "true", env=env | {"WLPLANES_STRIDE_ALIGN": "wide"}, status=1)
    assert "not a power of two" in done.stderr


def test_a_host_that_is_not_on_it_is_told_how_to_be():
    script = "from compositor.egl.choice import open_driver; open_driver()"
    env = os.environ | {"WLPLANES_DEVICE": "virtual"}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    assert "start this as: wlplanes device -- COMMAND" in done.stderr
