"""Test a Wayland client against a private headless compositor. See docs/testing.md."""

from compositor.tools.session.session import Finding, Import, Session, Window

__all__ = ["Finding", "Import", "Session", "Window"]
