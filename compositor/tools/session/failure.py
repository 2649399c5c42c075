"""Saves what a session has seen, when its test has failed."""

from contextlib import suppress

from PIL import Image

from compositor.tools.failure import FailureFiles
from compositor.tools.files import encoded
from compositor.tools.session.session import Session, parts_of


def save_failure(session: Session, captured: str) -> str:
    """`captured` is the output that pytest has taken. Returns what to tell the user."""
    parts = parts_of(session)
    compositor = parts.compositor
    folder = parts.goldens.diff_directory
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        return f"Nothing could be saved in {folder}: {error.strerror}"

    screenshot = None
    with suppress(RuntimeError):  # The compositor has stopped, and its log says why.
        screenshot = encoded(Image.fromarray(session.screenshot()))
        compositor.sync()

    files = FailureFiles()
    with compositor.news, suppress(OSError):  # With no room for the trace, the report is cut short.
        for record in compositor.history.spool.stream():
            files(record)
    output = parts.programs.output.text() + captured + compositor.log()
    complaints = files.write(folder, screenshot, output)
    if complaints:
        return "\n".join(complaints)
    return f"The last screenshot, the report and the clients' output are in {folder}"
