"""Test a Wayland client against a private headless compositor. See docs/testing.md."""

from compositor.tools.session.recording import Recording
from compositor.tools.session.session import Session
from compositor.tools.session.values import Commits, Finding, Geometry, Import, Window

__all__ = ["Commits", "Finding", "Geometry", "Import", "Recording", "Session", "Window"]
