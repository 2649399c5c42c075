"""An EGLImage, or the built-in provider's stand-in for one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from compositor.base.shared import Shared
from compositor.buffers.colour import Colour
from compositor.buffers.formats import BY_NAME, View
from compositor.buffers.geometry import Geometry
from compositor.buffers.memory import Memory
from compositor.egl.driver import Driver
from compositor.egl.tokens import Attributes


@dataclass(eq=False)
class Image(Shared):
    """With a `handle`, the GPU samples the client's memory. Without, texels must be uploaded."""

    live: ClassVar[int] = 0

    geometry: Geometry | None
    memories: Sequence[Memory] = ()
    driver: Driver | None = None
    handle: int = 0
    swizzle: str = "rgba"
    hints: Colour | None = None
    made_with: Attributes = field(default_factory=dict)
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
        for memory in self.memories:
            memory.drop()
        if self.source:
            self.source.drop()


def view_geometry(geometry: Geometry, view: View) -> Geometry:
    """One view of a buffer, as a single-plane buffer of plain texels."""
    size = view.size(geometry.width, geometry.height)
    return Geometry(BY_NAME[view.texel], *size, (geometry.planes[view.plane],), geometry.modifier)


def memory_images(geometry: Geometry, memories: Sequence[Memory]) -> list[Image]:
    """An image to upload for each view of a linear buffer."""
    return [
        Image(view_geometry(geometry, view), [memories[view.plane]], swizzle=view.swizzle)
        for view in geometry.format.views
    ]
