"""Keeps every frame that has client content, for `--record` and for the fixture's `record`.

`camera.py` copies each frame, `writer.py` saves it on a thread, and `frame_files.py` says how.
"""
