"""The warnings that `audit` gives beside those of `--check`. docs/audit.md has this table.

Each is of something that a user would see, but that a program may do on purpose.
"""

from typing import NamedTuple


class Sign(NamedTuple):
    """What is seen, and how to mend a client that does not mean it."""

    text: str
    fix: str


SIGNS = {
    "different-picture": Sign(
        "back at the same size, scale and state, it shows another picture",
        "draw all of each new buffer, with that buffer's own size and stride",
    ),
    "different-at-scale": Sign(
        "at another scale it shows another picture",
        "scale the buffer and all that is drawn in it alike, and tell the surface of that scale",
    ),
    "different-when-turned": Sign(
        "on a turned output it shows another picture",
        "turn the pixels as set_buffer_transform says, or else do neither",
    ),
    "different-colours": Sign(
        "with other formats on offer it shows other colours",
        "write the bytes in the order of the format that is sent; XRGB8888 is B, G, R, X",
    ),
    "frame-behind": Sign(
        "a redraw changes its picture, so it had not shown its latest state",
        "commit the buffer that was just drawn, and draw again for a change that comes mid-frame",
    ),
    "stretched-frame": Sign(
        "between two good frames it shows a stretched one",
        "draw for the new size at once, and set the viewport or the scale in the same commit",
    ),
    "see-through": Sign(
        "over a third of its window is fully transparent",
        "paint the background with full alpha, or use a format that has none, such as XRGB8888",
    ),
    "size-lost": Sign(
        "the size that it was given does not survive a change of scale",
        "keep the configured size, which is logical, and work out the buffer's size from it",
    ),
    "ignored-scale": Sign(
        "it ignores the scale, so it is blurred",
        "draw at the preferred scale, and say so with set_buffer_scale or a viewport",
    ),
    "busy-when-idle": Sign(
        "it uses a whole core with nothing to draw, or draws the same picture without rest",
        "sleep until there is something to do, and wait for a frame callback before drawing again",
    ),
}

# These rest on the pictures of the plain run.
COMPARISONS = [code for code in SIGNS if code.startswith("different-")]
