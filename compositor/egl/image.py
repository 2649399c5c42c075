"""EGLImages: memory that EGL has been told how to read as a picture.

A GPU cannot sample a YUV buffer as it stands, but each *plane* of one is an ordinary picture with
one or two channels. So a buffer becomes an Image for each plane, and a *layout* that says which
channel of which image holds what. Where the driver cannot make a real EGLImage, an Image just
remembers where its texels are, and they are uploaded later: a copy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from compositor.base.shared import Shared
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Colour
from compositor.buffers.formats import BY_NAME, Format, Layout, View
from compositor.buffers.geometry import Geometry, pixel_bytes
from compositor.buffers.memory import Memory
from compositor.egl.driver import Driver


@dataclass(eq=False)
class Image(Shared):
    """One picture that a texture can take: a plane of a buffer, or all of it.

    With a `handle` it is a real EGLImage, and the GPU samples the client's memory. Without one,
    its texels must be uploaded.
    """

    live: ClassVar[int] = 0  # How many exist, so that tests can find a leak.

    geometry: Geometry | None  # None if only the driver knows.
    memories: Sequence[Memory] = ()
    driver: Driver | None = None
    handle: int = 0
    swizzle: str = "rgba"  # Which stored channel a shader reads as red, green, blue and alpha.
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


class _Kind(NamedTuple):
    """What two buffers have in common if they differ only in their pixels."""

    format: Format | None
    layout: Layout
    width: int
    height: int
    y_inverted: bool
    transfer: str
    failure: str | None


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
        # A driver's own bind may not tell the format, and then the images must speak for it.
        self.is_yuv = self.format.is_yuv if self.format else len(self.planes) > 1
        if self.format and not self.failure:
            self.has_alpha = self.format.has_alpha
        else:
            self.has_alpha = self.layout in (Layout.RGBA, Layout.EXTERNAL)
        # A surface keeps its textures for as long as its buffers are of one kind.
        self.kind = _Kind(
            format=self.format,
            layout=self.layout,
            width=self.width,
            height=self.height,
            y_inverted=self.buffer.y_inverted,
            transfer=self.transfer,
            failure=self.failure,
        )
        for image in self.planes:
            self.buffer.on_free.append(image.drop)

    @cached_property
    def texture_bytes(self) -> int:
        """The memory that a surface needs for its copy. A real EGLImage needs none."""
        total = 0
        for image in self.planes:
            geometry = image.geometry
            if geometry and not image.handle:
                total += pixel_bytes(geometry.format, geometry.width, geometry.height)
        return total


def view_geometry(geometry: Geometry, view: View) -> Geometry:
    """One view of a buffer, as a single-plane buffer of plain texels."""
    width, height = view.size(geometry.width, geometry.height)
    plane = geometry.planes[view.plane]
    return Geometry(BY_NAME[view.texel], width, height, (plane,), geometry.modifier)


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
