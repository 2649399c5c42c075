"""Trace, checks, dumps and the report: listeners to the core's events, which it never imports."""
