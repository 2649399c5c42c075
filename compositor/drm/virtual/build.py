"""Compiles the virtual device, and keeps it where only this user can change it."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from compositor.base.errors import SetupError
from compositor.drm.virtual import LIBRARY

_SOURCES = Path(__file__).parent
_FLAGS = (
    "-std=gnu11",
    "-O2",
    "-shared",
    "-fPIC",
    "-pthread",
    "-U_FORTIFY_SOURCE",  # With it, libc's headers define some of the functions that we replace.
    "-fno-delete-null-pointer-checks",  # Those headers say that no path is NULL, but some are.
    "-Wl,-Bsymbolic",  # Our calls to our own functions must not go round by another preload.
)
_NAME = "wlplanes-drm"  # Of the device, in sysfs. paths.c has it too.
_MINORS = {"card0": 0, "renderD128": 128}
_INSTALL = "on Debian and Ubuntu install gcc and libc6-dev"


def library() -> Path:
    """The library to preload. It is built unless it has been. Raises SetupError."""
    folder = _private_cache() / _version()
    if not _is_whole(folder):
        try:
            _build(folder)
        except OSError as error:
            message = f"cannot build the virtual device in {folder.parent}: {error.strerror}"
            raise SetupError(message) from None
    return folder / LIBRARY


def _private_cache() -> Path:
    """A container's user may have no home, so the temporary folder comes second."""
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    name = f"wlplanes-device-{os.geteuid()}"
    places = [Path(place, name) for place in (home_cache, tempfile.gettempdir())]
    for place in filter(Path.is_absolute, places):
        with suppress(OSError):
            folder = place.parent.resolve() / name
            if not re.search(r"[\s:]", str(folder)):  # LD_PRELOAD would split such a path.
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                if _is_safe(folder):
                    return folder
    raise SetupError(
        f"the virtual device cannot be kept in {places[0]} or {places[1]}: it needs a folder that "
        "is yours alone, that programs can run from, and with no space or colon in its path"
    )


def _is_safe(folder: Path) -> bool:
    """Whoever could write here could run their code in every client."""
    status = folder.lstat()
    is_private = status.st_uid == os.geteuid() and not status.st_mode & 0o077
    return is_private and not os.statvfs(folder).f_flag & os.ST_NOEXEC


def _version() -> str:
    """It changes with the source, and with the system, since containers may share a home."""
    digest = hashlib.sha256(f"{platform.machine()} {platform.libc_ver()}".encode())
    for source in *sorted(_SOURCES.glob("*.[ch]")), Path(__file__):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _is_whole(folder: Path) -> bool:
    """A cleaner of old files may have taken some of it."""
    files, links = _device_files()
    return all((folder / path).exists() for path in (LIBRARY, *files, *links))


def _build(folder: Path) -> None:
    """The folder gets its name only when it is whole, so that runs may build side by side."""
    with tempfile.TemporaryDirectory(dir=folder.parent) as workplace:
        unfinished = Path(workplace, "device")
        _lay_out_files(unfinished)
        _compile(unfinished / LIBRARY)
        _try_out(unfinished / LIBRARY)
        try:
            unfinished.rename(folder)
        except OSError:
            if not _is_whole(folder):
                shutil.rmtree(folder)
                unfinished.rename(folder)


def _compile(target: Path) -> None:
    compiler = shlex.split(os.environ.get("CC") or "cc")
    if not shutil.which(compiler[0]):
        raise SetupError(f"the virtual device needs a C compiler, `{compiler[0]}`; {_INSTALL}")
    command = [*compiler, *_FLAGS, "-o", str(target), *map(str, _SOURCES.glob("*.c")), "-ldl"]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, errors="replace")
    if done.returncode:
        errors = re.findall(r"error: (.*)", done.stderr) or [f"status {done.returncode}"]
        raise SetupError(
            f"{compiler[0]} cannot compile the virtual device ({errors[0]}); {_INSTALL}"
        )


def _try_out(built: Path) -> None:
    """CC may be a compiler for another machine, or Python itself may be linked statically."""
    script = f"import os; os.stat('/sys/devices/platform/{_NAME}')"
    command = sys.executable, "-I", "-S", "-c", script
    environment = os.environ | {"LD_PRELOAD": str(built)}
    if subprocess.run(command, env=environment, capture_output=True).returncode:
        raise SetupError(f"the virtual device was compiled, but {sys.executable} cannot preload it")


def _device_files() -> tuple[dict[str, str], dict[str, str]]:
    """The nodes, and as much of sysfs as libdrm and libudev read.

    Returns each file's content and each link's target, by their paths.
    """
    device = f"sys/devices/platform/{_NAME}"
    files = {"dev/udmabuf": "", f"{device}/uevent": f"DRIVER={_NAME}\nMODALIAS=platform:{_NAME}\n"}
    links = {f"{device}/subsystem": "sys/bus/platform"}
    for name, minor in _MINORS.items():
        node = f"{device}/drm/{name}"
        files[f"dev/dri/{name}"] = ""
        files[f"{node}/dev"] = f"226:{minor}\n"
        files[f"{node}/uevent"] = (
            f"MAJOR=226\nMINOR={minor}\nDEVNAME=dri/{name}\nDEVTYPE=drm_minor\n"
        )
        links[f"{node}/device"] = device
        links[f"{node}/subsystem"] = "sys/class/drm"
        links[f"sys/class/drm/{name}"] = node
        links[f"sys/dev/char/226:{minor}"] = node
    return files, links


def _lay_out_files(root: Path) -> None:
    files, links = _device_files()
    for path, content in files.items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_text(content)
    for path, target in links.items():
        link = root / path
        link.parent.mkdir(parents=True, exist_ok=True)
        (root / target).mkdir(parents=True, exist_ok=True)
        # As in sysfs, a link is relative, and ends with its target's name.
        link.symlink_to(
            Path(os.path.relpath((root / target).parent, link.parent), Path(target).name)
        )
