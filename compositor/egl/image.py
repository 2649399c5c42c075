"""EGLImages: memory that EGL has been told how to read as a picture.

A GPU cannot sample a YUV buffer as it stands, but each *plane* of one is an ordinary picture with
one or two channels. So a buffer becomes an Image for each plane, and a *layout* that says which
channel of which image holds what. Where the driver cannot make a real EGLImage, an Image just
remembers where its texels are, and they are uploaded later: a copy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from compositor.base.shared import Shared
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Colour
from compositor.buffers.formats import BY_NAME, Layout, View
from compositor.buffers.geometry import Geometry, pixel_bytes
from compositor.buffers.memory import Memory
from compositor.egl.driver import Driver


@dataclass(eq=False)
class Image(Shared):
    """With a `handle`, the GPU samples the client's memory. Without, texels must be uploaded."""

    live: ClassVar[int] = 0

    geometry: Geometry | None  # None if only the driver knows.
    memories: Sequence[Memory] = ()
    driver: Driver | None = None
    handle: int = 0
    swizzle: str = "rgba"
    hints: Colour | None = None  # How to turn a whole YUV buffer into RGB.
    # For a whole YUV buffer that we convert, the image of each plane. This image owns them.
    parts: Sequence["Image"] = ()
    # For an image of a buffer that we allocated: that buffer, and a way to fill it.
    source: Shared | None = None
    write: Callable[[bytes], None] | None = None

    def __post_init__(self) -> None:
        Image.live += 1
        for memory in self.memories:
            memory.share()

    @property
    def transfer(self) -> str:
        return "zero-copy" if self.handle else "copy"

    def describe(self) -> str:
        if self.handle or self.geometry is None:
            return f"EGLImage {self.handle:#x}"
        return f"{self.geometry.width}x{self.geometry.height} {self.geometry.format}, to upload"

    def free(self) -> None:
        Image.live -= 1
        if self.driver and self.handle:
            self.driver.destroy_image(self.handle)
        for part in self.parts:
            part.drop()
        for memory in self.memories:
            memory.drop()
        if self.source:
            self.source.drop()


@dataclass(eq=False)
class Images:
    """All the images of one buffer. They are dropped when the buffer is freed."""

    buffer: Buffer
    layout: Layout
    width: int
    height: int
    planes: list[Image]
    provider: str = "builtin"
    failure: str | None = None  # If set, the one image is a placeholder.
    # An EXTERNAL image of YUV has its colour built in, so each colour needs an image of its own.
    in_colour: Callable[[Colour], Image] | None = None

    def __post_init__(self) -> None:
        self.format = self.buffer.geometry.format if self.buffer.geometry else None
        self.transfer = self.planes[0].transfer
        self.is_yuv = self.format.is_yuv if self.format else len(self.planes) > 1
        self.has_alpha = self.layout in (Layout.RGBA, Layout.EXTERNAL)
        if self.format and not self.failure:
            self.has_alpha = self.format.has_alpha
        # Equal for buffers that differ only in their pixels.
        shape = self.format, self.layout, self.width, self.height, self.buffer.y_inverted
        self.kind = *shape, self.transfer, self.failure
        self.buffer.on_free += (image.drop for image in self.planes)

    @cached_property
    def texture_bytes(self) -> int:
        """What a surface needs to keep a copy."""
        copied = (image.geometry for image in self.planes if not image.handle)
        return sum(pixel_bytes(each.format, each.width, each.height) for each in copied if each)


def view_geometry(geometry: Geometry, view: View) -> Geometry:
    """One view of a buffer, as a single-plane buffer of plain texels."""
    size = view.size(geometry.width, geometry.height)
    return Geometry(BY_NAME[view.texel], *size, (geometry.planes[view.plane],), geometry.modifier)


def whole_to_upload(geometry: Geometry, memories: Sequence[Memory]) -> Image:
    """One image of all of a linear buffer."""
    swizzle = "rgba" if geometry.format.is_yuv else geometry.format.views[0].swizzle
    return Image(geometry, memories, swizzle=swizzle)


def memory_images(geometry: Geometry, memories: Sequence[Memory]) -> list[Image]:
    """An image to upload for each view of a linear buffer."""
    return [
        Image(view_geometry(geometry, view), [memories[view.plane]], swizzle=view.swizzle)
        for view in geometry.format.views
    ]
