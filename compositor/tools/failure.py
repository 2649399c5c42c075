"""What a failed test or a failed run leaves in its folder, so that one can see why."""

import base64
from pathlib import Path

from compositor.tools.files import write_each
from compositor.tools.report.report import Report
from compositor.tools.trace import Record


class FailureFiles:
    """Call it with each record of a trace in turn, and then `write` the folder."""

    def __init__(self) -> None:
        self._report = Report()
        self._findings = 0  # How many have come with pictures.
        self._pictures: dict[str, bytes] = {}  # By the name of the file.

    def __call__(self, record: Record) -> None:
        self._report(record)
        if record["event"] == "finding" and record["evidence"]:
            self._findings += 1
            for name, png in record["evidence"].items():
                file = f"finding-{self._findings}-{record['code']}-{name}.png"
                self._pictures[file] = base64.b64decode(png)

    def write(self, folder: Path, screenshot: bytes | None, output: str) -> list[str]:
        """`screenshot` is a PNG. Returns a line about each file that could not be written."""
        files = {"output.txt": output.encode(errors="replace")}
        if screenshot:
            files["screenshot.png"] = screenshot
        files["report.html"] = self._report.page()
        files |= self._pictures
        return write_each({folder / name: content for name, content in files.items()})
