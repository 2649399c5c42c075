"""Bugs that people have reported in real Wayland clients, each rebuilt in a small client.

A bug is a subclass of the correct application in app.py, and `source` is its report's address.
With `faulty=False` the same class is the bug's twin, which differs only by the fix.

    python -m tests.reported NAME
    python -m tests.reported NAME --twin
"""

from tests.reported import drawing, pointing, scaling, windows

BUGS = {bug.name: bug for module in (drawing, pointing, scaling, windows) for bug in module.BUGS}
