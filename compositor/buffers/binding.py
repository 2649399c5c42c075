"""Which formats the bind's layouts can describe, and so which are offered by wl_drm.

A compositor that binds its display never learns a buffer's format. It is told only a layout, and
picks its shader by that. If that shader would draw a format wrong, no answer is true.
"""

from compositor.buffers.formats import Format


def why_not_by_wl_drm(format: Format) -> str | None:
    """What would go wrong if wl_drm offered the format, or None if it is offered."""
    if format.always_by_wl_drm:
        return None
    layout = format.layout.name
    if format.bits_above:
        factor = 1 << format.bits_above
        return (
            f"its samples are in the low bits, so a compositor that is told {layout} "
            f"would read values {factor} times too small"
        )
    if format.is_yuv and format.has_alpha:
        return f"it has alpha, so a compositor that is told {layout} would show it opaque"
    return None
