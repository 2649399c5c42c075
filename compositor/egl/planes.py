"""Turns a dma-buf into the images that a layout's shader samples, the cheapest way that is right.

In order: a real EGLImage for each plane; one real EGLImage for the whole buffer, converted by the
driver; a copy of each plane. An advertised extension proves little, so before trusting a driver
with part of an allocation we try it on a buffer of our own.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from mmap import PAGESIZE
from typing import NamedTuple

from compositor.base.errors import BufferReadError
from compositor.base.settings import Settings
from compositor.buffers.colour import Colour, guess_matrix
from compositor.buffers.formats import XRGB8888, Format, Layout
from compositor.buffers.geometry import MODIFIER_INVALID, Geometry, Plane, stacked_geometry
from compositor.buffers.memory import Memory
from compositor.egl import gl
from compositor.egl.allocators import Allocator
from compositor.egl.dmabuf_import import BuiltinImport, NativeImport, attributes_of
from compositor.egl.image import Image, view_geometry
from compositor.egl.texture import Texture
from compositor.egl.tokens import EglError, Error
from compositor.wire.wl_buffer import Buffer


class Split(NamedTuple):
    layout: Layout
    images: list[Image]

    def drop(self) -> None:
        for image in self.images:
            image.drop()


class Splitter:
    def __init__(
        self,
        native: NativeImport | None,
        builtin: BuiltinImport,
        allocator: Allocator,
        settings: Settings,
    ) -> None:
        self._native, self._builtin, self._allocator = native, builtin, allocator
        self._method, self._fail = settings.dmabuf_import, settings.fail_imports
        self._splits: dict[Buffer, Split] = {}

    def split_once(self, buffer: Buffer) -> Split:
        """The images of a wl_buffer. They last as long as it does, unless shared."""
        if buffer not in self._splits:
            self._splits[buffer] = self.split(buffer.geometry, buffer.memories)
            buffer.on_gone.append(lambda: self._splits.pop(buffer).drop())
        return self._splits[buffer]

    def split(self, geometry: Geometry, memories: Sequence[Memory]) -> Split:
        """Raises EglError, with the last reason, if there is no way."""
        ways = {"planes": self._planes, "whole": self._whole, "copy": self._copies}
        failure = EglError(Error.BAD_ACCESS, "imports were set to fail")
        for name, way in ways.items():
            if self._method in ("auto", name) and not self._fail:
                try:
                    return way(geometry, memories)
                except EglError as error:
                    failure = error
        raise failure

    def whole_image(self, geometry: Geometry, memories: Sequence[Memory], hints: Colour) -> Image:
        native = self.require_trust(geometry, memories)
        if "GL_OES_EGL_image_external_essl3" not in native.driver.gl_extensions:
            raise EglError(Error.BAD_MATCH, "the driver has no external sampler")
        if geometry.format.is_yuv and native.driver.is_software:
            raise EglError(Error.BAD_MATCH, "llvmpipe shows a whole YUV image wrong")
        return native.create_image(
            attributes_of(geometry, memories, hints if geometry.format.is_yuv else None)
        )

    def driver_image(self, geometry: Geometry, memories: Sequence[Memory]) -> Image:
        """A real EGLImage that an ordinary sampler reads, of RGB or of one plane."""
        native = self.require_trust(geometry, memories)
        external_only = self._native_modifiers.get(geometry.format.fourcc, {})
        if geometry.format.is_yuv or external_only.get(geometry.modifier):
            raise EglError(Error.BAD_MATCH, "only an external sampler reads this image")
        return native.create_image(attributes_of(geometry, memories))

    def driver_modifiers(self, format: Format) -> list[int]:
        """The modifiers that the driver itself lists for `format`."""
        listed = self._native_modifiers
        if format.fourcc not in listed:
            return []
        return list(dict.fromkeys([*listed[format.fourcc], MODIFIER_INVALID]))

    @cached_property
    def honours_offsets(self) -> bool:
        """Whether the driver imports part of an allocation. virgl imports all of it regardless."""
        if self._native is None:
            return False
        with suppress(EglError, BufferReadError), ExitStack() as cleanup:
            cleanup.enter_context(self._native.driver.current())
            buffer = self._allocator.allocate(stacked_geometry(XRGB8888, 64, 64))
            cleanup.callback(buffer.drop)
            buffer.write(0, b"".join(bytes([row]) * 256 for row in range(64)))
            stride = buffer.geometry.planes[0].stride
            lower_half = Geometry(XRGB8888, 64, 32, (Plane(32 * stride, stride),))
            image = self._native.create_image(attributes_of(lower_half, buffer.memories))
            cleanup.callback(image.drop)
            texture = Texture.for_image(image)
            cleanup.callback(texture.delete)
            return texture.read((0, 0, 1, 1), gl.GL_RGBA)[0] == 32
        return False

    @cached_property
    def _native_modifiers(self) -> dict[int, dict[int, bool]]:
        native = self._native
        return {fourcc: native.modifiers(fourcc) for fourcc in native.formats()} if native else {}

    def require_trust(self, geometry: Geometry, memories: Sequence[Memory]) -> NativeImport:
        """The driver's importer, unless it would refuse this buffer or show it wrong."""
        if self._native is None:
            raise EglError(Error.BAD_MATCH, "the driver's dma-buf import is not in use")
        if not all(memory.is_dmabuf for memory in memories):
            raise EglError(Error.BAD_ACCESS, "the driver cannot import a file that is no dma-buf")
        partial = geometry.maybe_linear and not _fills_its_allocations(geometry, memories)
        if partial and not self.honours_offsets:
            raise EglError(Error.BAD_ACCESS, "the driver imports only whole allocations")
        return self._native

    def _planes(self, geometry: Geometry, memories: Sequence[Memory]) -> Split:
        if not geometry.format.is_yuv:
            return Split(geometry.format.layout, [self.driver_image(geometry, memories)])
        self.require_trust(geometry, memories)
        if len(geometry.planes) != len(geometry.format.planes):
            raise EglError(Error.BAD_MATCH, "a buffer with auxiliary planes cannot be split")
        return _each_view(geometry, memories, self.driver_image)

    def _whole(self, geometry: Geometry, memories: Sequence[Memory]) -> Split:
        hints = Colour(guess_matrix(geometry.height))
        return Split(Layout.EXTERNAL, [self.whole_image(geometry, memories, hints)])

    def _copies(self, geometry: Geometry, memories: Sequence[Memory]) -> Split:
        def copy(view: Geometry, memory: Sequence[Memory]) -> Image:
            return self._builtin.create_image(attributes_of(view, memory), already_open=memory)

        return _each_view(geometry, memories, copy)


def _fills_its_allocations(geometry: Geometry, memories: Sequence[Memory]) -> bool:
    """Whether each view is all of one dma-buf. Different fds can be one file, so count inodes."""
    if len({memory.identity for memory in memories}) < len(geometry.format.views):
        return False
    return all(
        plane.offset == 0 and 0 <= memory.size - plane.stride * geometry.extent(index)[1] < PAGESIZE
        for index, (plane, memory) in enumerate(zip(geometry.planes, memories, strict=True))
    )


def _each_view(
    geometry: Geometry,
    memories: Sequence[Memory],
    make: Callable[[Geometry, Sequence[Memory]], Image],
) -> Split:
    images = []
    with ExitStack() as undo:
        for view in geometry.format.views:
            images.append(make(view_geometry(geometry, view), [memories[view.plane]]))
            undo.callback(images[-1].drop)
            images[-1].swizzle = view.swizzle
        undo.pop_all()
    return Split(geometry.format.layout, images)
