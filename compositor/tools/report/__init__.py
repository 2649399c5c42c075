"""Turns a trace into one page. The page's own files are in `../page`."""
