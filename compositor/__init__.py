"""wlplanes: a small Wayland compositor about how a client's buffer becomes pixels.

The public modules are `compositor.plugin` and `compositor.testing`. Every other one is private.
"""

__version__ = "0.1.0"
