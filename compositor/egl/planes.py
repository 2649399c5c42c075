"""Turns a dma-buf into the images that a shader samples, in the cheapest way that is right.

A dma-buf is a file that stands for memory which a GPU can reach. There are three ways to use one,
and the first that works is taken. *Planes*: a real EGLImage for each plane, which the GPU samples
where it lies. *Whole*: one real EGLImage, which the driver converts to RGB as it is sampled.
*Copy*: the CPU reads each plane and uploads it. With no GPU, only the last is possible.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import NamedTuple

from compositor.base.errors import BufferReadError
from compositor.base.habits import Habits
from compositor.base.settings import ImportMethod
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Colour, guess_matrix
from compositor.buffers.formats import Layout
from compositor.buffers.geometry import Geometry
from compositor.buffers.memory import Memory
from compositor.egl.image import Image, Images, memory_images, view_geometry
from compositor.egl.tokens import EglError, Error
from compositor.egl.trust import TrustedImport


class _Imported(NamedTuple):
    """What a way makes of a buffer: the layout to sample it by, and that layout's images."""

    layout: Layout
    planes: list[Image]


_Way = Callable[[Geometry, Sequence[Memory], Colour], _Imported]


class Planes:
    """The one way in for every dma-buf, be it a client's, a plugin host's or `eglext`'s."""

    def __init__(
        self, driver: TrustedImport | None, method: ImportMethod, habits: Habits, beside_a_gpu: bool
    ) -> None:
        self._driver = driver
        self._habits = habits
        self._beside_a_gpu = beside_a_gpu
        self._made: dict[Buffer, Images] = {}
        self._ways: dict[str, _Way] = {}  # In the order in which they are tried.
        if driver and method in ("auto", "planes"):
            self._ways["planes"] = partial(_by_planes, driver)
        if driver and method in ("auto", "whole"):
            self._ways["whole"] = partial(_whole, driver)
        if method in ("auto", "copy"):
            self._ways["copy"] = _copies

    def open(self, fd: int) -> Memory:
        """The file behind an fd that is to be imported."""
        return Memory(fd, self._beside_a_gpu)

    def images_of(self, buffer: Buffer) -> Images:
        """Made once for each buffer. Raises EglError, with the last reason, if there is no way."""
        if buffer not in self._made:
            self._made[buffer] = self._import(buffer)
            buffer.on_free.append(lambda: self._made.pop(buffer))
        return self._made[buffer]

    def one_image(
        self, geometry: Geometry, memories: Sequence[Memory], hints: Colour | None
    ) -> Image:
        """All of a buffer as a single image, as EXT_image_dma_buf_import gives it."""
        names = list(self._ways)
        on_a_gpu = self._driver is not None and self._driver.is_hardware
        if geometry.format.is_yuv and on_a_gpu and "whole" in names:
            # The caller has no shader for planes, so only the driver's conversion spares a copy.
            names.remove("whole")
            names.insert(0, "whole")
        _, planes = self._first_that_works(names, geometry, memories, hints or Colour())
        if len(planes) > 1:
            return Image(geometry, memories, hints=hints, parts=planes)
        planes[0].geometry = geometry  # An image to upload knew only its kind of texel.
        return planes[0]

    def _import(self, buffer: Buffer) -> Images:
        geometry = buffer.geometry
        assert geometry
        # A whole image needs its colour now, but a client labels surfaces, and not buffers.
        guess = Colour(guess_matrix(geometry.height))
        layout, planes = self._first_that_works(list(self._ways), geometry, buffer.memories, guess)
        provider = "native" if planes[0].handle else "builtin"
        images = Images(buffer, layout, geometry.width, geometry.height, planes, provider=provider)
        if layout is Layout.EXTERNAL and images.is_yuv:
            images.in_colour = partial(self._whole_in_colour, buffer, {guess: planes[0]})
        return images

    def _first_that_works(
        self, names: list[str], geometry: Geometry, memories: Sequence[Memory], colour: Colour
    ) -> _Imported:
        if self._habits.fail_imports:
            raise EglError(Error.BAD_ACCESS, "imports were set to fail")
        *preferred, last = names
        for name in preferred:
            with suppress(EglError):
                return self._ways[name](geometry, memories, colour)
        return self._ways[last](geometry, memories, colour)

    def _whole_in_colour(self, buffer: Buffer, made: dict[Colour, Image], colour: Colour) -> Image:
        """The buffer's whole image for one colour. `made` keeps those that it already has."""
        assert self._driver
        assert buffer.geometry
        if colour not in made:
            made[colour] = self._driver.whole_image(buffer.geometry, buffer.memories, colour)
            buffer.on_free.append(made[colour].drop)
        return made[colour]


def _by_planes(
    driver: TrustedImport, geometry: Geometry, memories: Sequence[Memory], _: Colour
) -> _Imported:
    """A real EGLImage for each plane. An RGB buffer is one picture already."""
    format = geometry.format
    if not format.is_yuv:
        return _Imported(format.layout, [driver.plain_image(geometry, memories)])
    driver.require(geometry, memories)
    if len(geometry.planes) != len(format.planes):
        raise EglError(Error.BAD_MATCH, "a buffer with auxiliary planes cannot be split")
    planes = []
    with ExitStack() as undo:  # If one plane is refused, the images of the others are dropped.
        for view in format.views:
            image = driver.plain_image(view_geometry(geometry, view), [memories[view.plane]])
            undo.callback(image.drop)
            image.swizzle = view.swizzle
            planes.append(image)
        undo.pop_all()
    return _Imported(format.layout, planes)


def _whole(
    driver: TrustedImport, geometry: Geometry, memories: Sequence[Memory], colour: Colour
) -> _Imported:
    """One real EGLImage of all the planes."""
    return _Imported(Layout.EXTERNAL, [driver.whole_image(geometry, memories, colour)])


def _copies(geometry: Geometry, memories: Sequence[Memory], _: Colour) -> _Imported:
    """An image to upload for each plane, if the CPU can read them. No pixel is read yet."""
    if reason := geometry.why_not_rows(memories):
        raise EglError(Error.BAD_MATCH, reason)
    try:
        for plane, memory in enumerate(memories):
            memory.require(geometry.end(plane))
    except BufferReadError as error:
        raise EglError(Error.BAD_ACCESS, str(error)) from None
    return _Imported(geometry.format.layout, memory_images(geometry, memories))
