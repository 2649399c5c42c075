"""What a test holds: one compositor, and the programs launched on it."""

import base64
import os
import signal
import subprocess
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from compositor.base.text import printable
from compositor.buffers.formats import TEXEL_BYTES
from compositor.tools.session.pictures import Expected, compare
from compositor.tools.session.process import CompositorProcess

_T = TypeVar("_T")
_BUTTONS = {"left": 0x110, "right": 0x111, "middle": 0x112}
_SAMPLES_OF_TEXEL = dict.fromkeys(("R8", "GR88", "BGR888", "ARGB8888"), "u1")
_SAMPLES_OF_TEXEL |= {"ABGR2101010": "<u4", "RGBA1010102": "<u4", "ABGR16161616F": "<f2"}
_CHECK_PROGRAMS_SECONDS = 0.1


@dataclass(frozen=True)
class Window:
    title: str
    app_id: str


@dataclass(frozen=True)
class Import:
    path: str
    format: str | None
    layout: str
    provider: str
    transfer: str
    width: int
    height: int


@dataclass(frozen=True)
class Finding:
    code: str
    severity: str
    message: str
    fix: str


def _from_record(kind: type[_T], record: Mapping[str, Any]) -> _T:
    return kind(*(record[field.name] for field in fields(kind)))  # type: ignore[arg-type]


class Session:
    """Starts `wlplanes run` headless with these options. Use it in a `with`, or `close` it."""

    def __init__(
        self,
        *options: str,
        check: bool = True,
        diff_directory: str | os.PathLike[str] = "wlplanes-diffs",
    ) -> None:
        self._compositor = CompositorProcess([*map(str, options), *(["--check"] if check else [])])
        self._check, self._diff_directory = check, Path(diff_directory)
        self._programs: list[subprocess.Popen[Any]] = []
        self._mark = 0  # Frames are counted from this record on.
        self._mismatches = 0
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def env(self) -> dict[str, str]:
        """The environment in which a program finds this compositor."""
        return dict(self._compositor.env)

    def launch(
        self, *command: str | os.PathLike[str], env: Mapping[str, str] | None = None, **popen: Any
    ) -> "subprocess.Popen[Any]":
        """Starts a program, which `close` will end. `env` adds to its environment."""
        self._mark = self._compositor.sync()
        program = subprocess.Popen(
            command, env={**self.env, **(env or {})}, start_new_session=True, **popen
        )
        self._programs.append(program)
        return program

    def wait_for_window(
        self, title: str | None = None, app_id: str | None = None, *, timeout: float = 30
    ) -> Window:
        """Returns once a matching window has been drawn, even if it has since closed."""
        seen = 0
        window: Window | None = None
        drawn_before: set[tuple[int, int]] = set()

        def drawn() -> bool:
            nonlocal seen, window
            for record in self._compositor.records[seen:]:
                seen += 1
                if record["event"] == "window" and record["mapped"]:
                    if title in (None, record["title"]) and app_id in (None, record["app_id"]):
                        window = _from_record(Window, record)
                        if (record["client"], record["surface"]) in drawn_before:
                            return True  # It has only been renamed.
                elif record["event"] == "draw":
                    drawn_before.add((record["client"], record["surface"]))
                elif record["event"] == "surface-destroy":
                    drawn_before.discard((record["client"], record["surface"]))
                elif record["event"] == "frame" and window:
                    return True
            return False

        named = ", ".join(repr(name) for name in (title, app_id) if name is not None)
        self._wait(drawn, f"a window {named}".rstrip(), timeout)
        assert window
        return window

    def wait_for_frames(self, count: int = 1, *, timeout: float = 30) -> None:
        """Counts frames with client content from the last launch, input or such wait."""
        left = count

        def counted() -> bool:
            nonlocal left
            records = self._compositor.records
            while left > 0 and self._mark < len(records):
                record = records[self._mark]
                left -= record["event"] == "frame" and record["has_content"]
                self._mark += 1
            return left <= 0

        self._wait(counted, f"{count} frame(s)", timeout)

    def type(self, text: str) -> None:
        """Types each character, with whatever modifier it needs."""
        self._input(*(("keys", character) for character in text))

    def press(self, *keys: str) -> None:
        """Holds keys together: `press("ctrl", "c")`, `press("Return")`. Names are XKB's keysyms."""
        self._input(("keys", *keys))

    def move_pointer(self, x: float, y: float) -> None:
        self._input(("move", float(x), float(y)))

    def click(
        self, x: float, y: float, button: Literal["left", "right", "middle"] = "left"
    ) -> None:
        if button not in _BUTTONS:
            raise ValueError(f"button is 'left', 'right' or 'middle', not {button!r}")
        presses = (("button", _BUTTONS[button], down) for down in (True, False))
        self._input(("move", float(x), float(y)), *presses)

    def scroll(self, clicks: int) -> None:
        """Turns the wheel where the pointer is. Positive is down."""
        self._input(("scroll", 0, int(clicks)))

    def screenshot(self) -> NDArray[np.uint8]:
        """The last frame with client content, as rows by columns by RGB."""
        (width, height), data = self._compositor.call("screenshot")
        pixels = np.frombuffer(base64.b64decode(data), np.uint8).reshape(height, width, 4)
        return pixels[..., 2::-1].copy()

    def plane(self, index: int = 0) -> NDArray[Any]:
        """A plane of the buffer last committed, with no padding, in memory's own order."""
        texel, rows, data = self._compositor.call("plane", int(index))
        samples = np.frombuffer(base64.b64decode(data), _SAMPLES_OF_TEXEL.get(texel, "<u2"))
        per_texel = TEXEL_BYTES[texel] // samples.itemsize
        return samples.reshape((rows, -1, per_texel) if per_texel > 1 else (rows, -1)).copy()

    @property
    def events(self) -> list[dict[str, Any]]:
        """The trace so far."""
        if not self._closed:
            self._compositor.sync()
        return list(self._compositor.records)

    @property
    def imports(self) -> list[Import]:
        return [_from_record(Import, r) for r in self.events if r["event"] == "import"]

    @property
    def findings(self) -> list[Finding]:
        if not self._check:
            raise RuntimeError("there are no findings without check=True")
        return [_from_record(Finding, r) for r in self.events if r["event"] == "finding"]

    def assert_no_errors(self) -> None:
        """Fails on a protocol error, a failed import or a finding that is an error."""
        __tracebackhide__ = True
        if problems := self._problems(self.events):
            raise AssertionError("\n".join(problems))

    def assert_picture(
        self, expected: Expected, *, at: tuple[int, int] = (0, 0), tolerance: int = 2
    ) -> None:
        """Compares part of the screenshot with an array or an image file. A mismatch is drawn."""
        __tracebackhide__ = True
        diff = self._diff_directory / f"diff-{self._mismatches + 1}.png"
        if mismatch := compare(self.screenshot(), expected, at, tolerance, diff):
            self._mismatches += 1
            raise AssertionError(mismatch)

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._end_programs()
        self._compositor.close()

    def _end_programs(self) -> None:
        while self._programs:
            # Leaving the `with` closes its pipes, and waits.
            with self._programs.pop() as program, suppress(ProcessLookupError):
                os.killpg(program.pid, signal.SIGKILL)

    def _input(self, *requests: tuple[object, ...]) -> None:
        self._mark = self._compositor.sync()
        for request in requests:
            self._compositor.call(*request)

    def _wait(self, done: Callable[[], bool], what: str, timeout: float) -> None:
        __tracebackhide__ = True
        compositor, deadline = self._compositor, time.monotonic() + timeout
        while True:
            statuses = [program.poll() for program in self._programs]
            failed = statuses and None not in statuses and statuses[-1] != 0
            with compositor.news:
                if compositor.news.wait_for(done, _CHECK_PROGRAMS_SECONDS):
                    return
            if failed or compositor.ended or time.monotonic() > deadline:
                break
        ended = [
            f"{p.args!r} exited with {p.returncode}" for p in self._programs if p.poll() is not None
        ]
        reasons = ended + self._problems(compositor.records)
        reasons += [compositor.log()] if compositor.ended else []
        windows = (_from_record(Window, r) for r in compositor.records if r["event"] == "window")
        seen = dict.fromkeys(map(repr, windows))
        reasons.append(f"windows so far: {', '.join(seen) or 'none'}")
        raise TimeoutError("\n".join([f"gave up waiting for {what}", *reasons]))

    @staticmethod
    def _problems(records: list[dict[str, Any]]) -> list[str]:
        return [
            printable(f"{r.get('name') or r.get('code') or r['event']}: {r['message']}")
            for r in records
            if r["event"] in ("error", "import-failed") or r.get("severity") == "error"
        ]
