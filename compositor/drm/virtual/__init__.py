"""The virtual device: a DRM device that needs no kernel driver. docs/device.md describes it.

It is the C in this folder, which is preloaded into each program, and `device.h` is the place to
start. `build.py` compiles it on first use, and `preload.py` puts programs on it.
"""

LIBRARY = "wlplanes-device.so"
