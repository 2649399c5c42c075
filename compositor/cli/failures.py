"""`run --save-failures`: keeps what would explain a failure, and saves it if the run fails."""

import itertools
import logging
import re
from pathlib import Path

from compositor.tools.failure import FailureFiles
from compositor.tools.files import encoded
from compositor.tools.screenshot import Picture
from compositor.tools.tail import Tail
from compositor.tools.trace import Recorder

_SKIPPED = 77  # The status by which a test tells meson and automake that it does not apply.
_LONGEST_NAME = 60  # In characters, each of which may take 4 of the 255 bytes that a name has.

_log = logging.getLogger("wlplanes")


class _LogToTail(logging.Handler):
    """Puts our own lines among the client's."""

    def __init__(self, tail: Tail) -> None:
        super().__init__()
        self._tail = tail

    def emit(self, record: logging.LogRecord) -> None:
        self._tail.add(f"wlplanes: {self.format(record)}\n".encode(errors="replace"))


class Failures:
    """Follows one run. `directory` is made only if it fails."""

    def __init__(self, directory: Path, program: str, recorder: Recorder) -> None:
        self._directory = directory
        self._name = re.sub(r"[^\w.-]+", "_", Path(program).name)[:_LONGEST_NAME]
        self._files = FailureFiles()
        self.tail = Tail()
        self.last_frame: Picture | None = None
        recorder.sinks.append(self._files)
        _log.addHandler(_LogToTail(self.tail))

    def save_if_failed(self, status: int) -> None:
        if status in (0, _SKIPPED):
            return
        try:
            folder = self._new_folder()
        except OSError as error:
            _log.error("cannot make a folder in %s: %s", self._directory, error.strerror)
            return
        screenshot = encoded(self.last_frame.image()) if self.last_frame else None
        complaints = self._files.write(folder, screenshot, self.tail.text())
        for complaint in complaints:
            _log.error("%s", complaint)
        if not complaints:
            _log.error("the last screenshot, the report and the output are in %s", folder)

    def _new_folder(self) -> Path:
        """Runs that fail side by side each get their own, since only one can make a folder."""
        self._directory.mkdir(parents=True, exist_ok=True)
        numbers = itertools.count(1)
        while True:
            folder = self._directory / f"{self._name}-{next(numbers)}"
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            return folder
