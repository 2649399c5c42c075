"""Turns a dma-buf into the images that a shader samples, in the cheapest way that is right.

A dma-buf is a file that stands for memory which a GPU can reach. There are three ways to use one,
and the first that works is taken. *Planes*: a real EGLImage for each plane, which the GPU samples
where it lies. *Whole*: one real EGLImage, which the driver converts to RGB as it is sampled.
*Copy*: the CPU reads each plane and uploads it. With no GPU, only the last is possible.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial

from compositor.base.errors import BufferReadError
from compositor.base.habits import Habits
from compositor.base.settings import ImportMethod
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Colour, guess_matrix
from compositor.buffers.formats import Layout
from compositor.buffers.geometry import Geometry
from compositor.egl.image import Image, Images, memory_images, view_geometry
from compositor.egl.tokens import EglError, Error
from compositor.egl.trust import TrustedImport


class Planes:
    def __init__(
        self, driver: TrustedImport | None, method: ImportMethod, habits: Habits, tiles: bool
    ) -> None:
        self._habits = habits
        self._made: dict[Buffer, Images] = {}
        ways = {"planes": _by_planes, "whole": _whole}
        self._ways: list[Callable[[Buffer, Geometry], Images]] = [
            partial(way, driver)
            for name, way in ways.items()
            if driver and method in ("auto", name)
        ]
        if method in ("auto", "copy"):
            self._ways.append(partial(_copies, tiles))

    def images_of(self, buffer: Buffer) -> Images:
        """Made once for each buffer. Raises EglError, with the last reason, if there is no way."""
        if buffer not in self._made:
            self._made[buffer] = self._first_that_works(buffer)
            buffer.on_free.append(lambda: self._made.pop(buffer))
        return self._made[buffer]

    def _first_that_works(self, buffer: Buffer) -> Images:
        assert buffer.geometry
        failure = EglError(Error.BAD_ACCESS, "imports were set to fail")
        for way in () if self._habits.fail_imports else self._ways:
            try:
                return way(buffer, buffer.geometry)
            except EglError as error:
                failure = error
        raise failure


def _by_planes(driver: TrustedImport, buffer: Buffer, geometry: Geometry) -> Images:
    format, size, planes = geometry.format, (geometry.width, geometry.height), []
    if not format.is_yuv:
        planes.append(driver.plain_image(geometry, buffer.memories))
        return Images(buffer, format.layout, *size, planes, "native")
    driver.require(geometry, buffer.memories)
    if len(geometry.planes) != len(format.planes):
        raise EglError(Error.BAD_MATCH, "a buffer with auxiliary planes cannot be split")
    with ExitStack() as undo:
        for view in format.views:
            image = driver.plain_image(view_geometry(geometry, view), [buffer.memories[view.plane]])
            undo.callback(image.drop)
            image.swizzle = view.swizzle
            planes.append(image)
        undo.pop_all()
    return Images(buffer, format.layout, *size, planes, "native")


def _whole(driver: TrustedImport, buffer: Buffer, geometry: Geometry) -> Images:
    @cache
    def in_colour(colour: Colour) -> Image:
        image = driver.whole_image(geometry, buffer.memories, colour)
        buffer.on_free.append(image.drop)
        return image

    planes = [in_colour(Colour(guess_matrix(geometry.height))).share()]
    images = Images(buffer, Layout.EXTERNAL, geometry.width, geometry.height, planes, "native")
    images.in_colour = in_colour if images.is_yuv else None
    return images


def _copies(tiles: bool, buffer: Buffer, geometry: Geometry) -> Images:
    if reason := geometry.why_not_rows(tiles and any(m.is_dmabuf for m in buffer.memories)):
        raise EglError(Error.BAD_MATCH, reason)
    try:
        for plane, memory in enumerate(buffer.memories):
            memory.require(geometry.end(plane))
    except BufferReadError as error:
        raise EglError(Error.BAD_ACCESS, str(error)) from None
    planes = memory_images(geometry, buffer.memories)
    return Images(buffer, geometry.format.layout, geometry.width, geometry.height, planes)
