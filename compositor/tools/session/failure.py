"""What a failed test leaves behind, so that one can see why."""

import base64
from contextlib import suppress
from pathlib import Path

from PIL import Image

from compositor.tools.report.report import Report
from compositor.tools.session.session import Session, parts_of


def save_failure(session: Session, captured: str) -> Path:
    """`captured` is the output that pytest has taken. Returns the folder."""
    parts = parts_of(session)
    compositor = parts.compositor
    folder = parts.goldens.diff_directory
    folder.mkdir(parents=True, exist_ok=True)

    with suppress(RuntimeError):  # The compositor has stopped, and its log says why.
        Image.fromarray(session.screenshot()).save(folder / "screenshot.png")
        compositor.sync()

    output = parts.programs.output + captured + compositor.log()
    (folder / "output.txt").write_text(output, "utf-8", errors="replace")

    report = Report()
    with compositor.news:
        evidence = list(compositor.history.evidence)
        for record in compositor.history.spool.stream():
            report(record)
    report.write(folder / "report.html")

    for number, (code, pictures) in enumerate(evidence, 1):
        for name, png in pictures.items():
            (folder / f"finding-{number}-{code}-{name}.png").write_bytes(base64.b64decode(png))
    return folder
