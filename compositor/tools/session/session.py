"""What a test holds: one compositor, and the programs launched on it."""

import base64
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from compositor.buffers.formats import TEXEL_BYTES
from compositor.tools.session.controls import Controls
from compositor.tools.session.pictures import (
    Comparison,
    Expected,
    MissingGoldenError,
    Rectangle,
    save,
)
from compositor.tools.session.process import CompositorProcess
from compositor.tools.session.programs import Programs
from compositor.tools.session.values import Finding, Import

_SAMPLES_OF_TEXEL = dict.fromkeys(("R8", "GR88", "BGR888", "ARGB8888"), "u1")
_SAMPLES_OF_TEXEL |= {"ABGR2101010": "<u4", "RGBA1010102": "<u4", "ABGR16161616F": "<f2"}
_RETRY_SECONDS, _IDLE_SECONDS = 0.05, 5


class Session(Controls):
    """Starts `wlplanes run` headless with these options. Use it in a `with`, or `close` it."""

    def __init__(
        self,
        *options: str,
        check: bool = True,
        diff_directory: str | os.PathLike[str] = "wlplanes-diffs",
    ) -> None:
        self._compositor = CompositorProcess([*map(str, options), *(["--check"] if check else [])])
        self._check, self._diff_directory = check, Path(diff_directory)
        self._programs = Programs()
        self._updates_goldens = False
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
        self._start_counting()
        return self._programs.launch(command, env={**self.env, **(env or {})}, **popen)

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
        """The trace so far. Once asked for, it is kept in memory."""
        history = self._compositor.sync()
        with self._compositor.news:
            return history.spool.records()

    @property
    def imports(self) -> list[Import]:
        history = self._compositor.sync()
        with self._compositor.news:
            return history.imports

    @property
    def findings(self) -> list[Finding]:
        if not self._check:
            raise RuntimeError("there are no findings without check=True")
        return list(self._compositor.sync().findings)

    def assert_no_errors(self) -> None:
        """Fails on a protocol error, a failed import or a finding that is an error."""
        __tracebackhide__ = True
        if problems := self._compositor.sync().problems:
            raise AssertionError("\n".join(problems))

    def assert_picture(
        self,
        expected: Expected,
        *,
        at: tuple[int, int] = (0, 0),
        tolerance: int = 2,
        timeout: float = 5,
        mask: Iterable[Rectangle] = (),
    ) -> None:
        """Waits for part of the screenshot to match an array or an image file."""
        __tracebackhide__ = True
        golden = Path(expected) if isinstance(expected, str | os.PathLike) else None
        if golden and not golden.exists():
            self._first_golden(golden, at)
            return
        comparison, deadline = Comparison(expected, at, tolerance, mask), time.monotonic() + timeout
        while not comparison.matches(screenshot := self.screenshot()):
            if time.monotonic() < deadline:
                time.sleep(_RETRY_SECONDS)
            elif golden and self._updates_goldens:
                save(comparison.part_of(self._still_screenshot()), golden)
                return
            else:
                self._mismatches += 1
                diff = self._diff_directory / f"diff-{self._mismatches}.png"
                raise AssertionError(comparison.explain(screenshot, diff))

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._programs.end()
            sys.stderr.write(self._compositor.close())

    def _first_golden(self, golden: Path, at: tuple[int, int]) -> None:
        __tracebackhide__ = True
        pixels = self._still_screenshot()[at[1] :, at[0] :]
        candidate = self._diff_directory / f"candidate-{golden.name}"
        save(pixels, golden if self._updates_goldens else candidate)
        if not self._updates_goldens:
            raise MissingGoldenError(
                f"there is no golden picture {golden}. If {candidate} is right, "
                "run pytest --wlplanes-update to write it"
            )

    def _still_screenshot(self) -> NDArray[np.uint8]:
        self._settle(time.monotonic() + _IDLE_SECONDS)  # One that never rests is taken as it is.
        return self.screenshot()
