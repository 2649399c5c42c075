"""The HTML, styles and scripts of the report and of audit's page.

A page must be one file, so its scripts are joined into one, and see each other's names.
"""

from pathlib import Path


def joined(*names: str) -> str:
    """The text of these files of this folder, one after another."""
    folder = Path(__file__).parent
    return "\n".join((folder / name).read_text("utf-8") for name in names)
