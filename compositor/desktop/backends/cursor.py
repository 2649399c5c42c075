"""Clients draw cursors at a whole scale. The parent needs them in the pixels of its screen."""

from compositor.desktop.backends.base import CursorImage


def at_scale(image: CursorImage, scale: float) -> CursorImage:
    """The cursor as large as it would be if it were drawn on an output of this scale."""
    ratio = scale / image.scale
    if ratio == 1:
        return image
    from PIL import Image  # Only here, because it slows the start.

    width = max(1, round(image.width * ratio))
    height = max(1, round(image.height * ratio))
    method = Image.Resampling.NEAREST if ratio.is_integer() else Image.Resampling.BILINEAR
    # "RGBa" is premultiplied, and the order of the colours makes no difference.
    picture = Image.frombytes("RGBa", (image.width, image.height), image.pixels)
    x, y = image.hotspot
    return CursorImage(
        pixels=picture.resize((width, height), method).tobytes(),
        width=width,
        height=height,
        hotspot=(round(x * ratio), round(y * ratio)),
    )


def padded(image: CursorImage, width: int, height: int) -> bytes:
    """Its pixels in the top left corner of a larger, transparent picture."""
    stride = 4 * image.width
    # A row below the image comes out empty, and so is all padding.
    rows = (image.pixels[y * stride : (y + 1) * stride] for y in range(height))
    return b"".join(row.ljust(4 * width, b"\0") for row in rows)
