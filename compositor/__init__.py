"""wlplanes: a small Wayland compositor about how a client's buffer becomes pixels.

The public modules are `plugin`, `eglext` and `testing`. Every other one is private.
"""

__version__ = "0.2.0"
