"""The driver's dma-buf import, used only where it would show the buffer right.

An advertised extension proves little: some drivers accept a buffer and then sample the wrong bytes.
So before one is given part of an allocation, it is tried on a buffer of our own. Only a wrong pixel
counts against it: a trial that cannot be made proves nothing.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from mmap import PAGESIZE

from compositor.base.errors import BufferReadError
from compositor.buffers.colour import Colour
from compositor.buffers.formats import XRGB8888, Format
from compositor.buffers.geometry import MODIFIER_INVALID, Geometry, Plane, stacked_geometry
from compositor.buffers.memory import Memory
from compositor.drm.allocators import AllocationError, Allocator
from compositor.egl import gl
from compositor.egl.dmabuf_import import attributes_of
from compositor.egl.health import draws
from compositor.egl.image import Image
from compositor.egl.native_import import NativeImport
from compositor.egl.texture import Texture
from compositor.egl.tokens import Attributes, EglError, Error


class TrustedImport:
    """Each way to make an image raises EglError where the driver refuses or is not trusted."""

    def __init__(self, native: NativeImport, allocator: Allocator) -> None:
        self._native, self._allocator = native, allocator
        self._honours_offsets: bool | None = None
        # Given an import's attributes and its target, raises EglError if sampling it would do harm.
        self.rehearse: Callable[[Attributes, int], None] = lambda *_: None

    def whole_image(self, geometry: Geometry, memories: Sequence[Memory], hints: Colour) -> Image:
        self.require(geometry, memories)
        if "GL_OES_EGL_image_external_essl3" not in self._native.driver.gl_extensions:
            raise EglError(Error.BAD_MATCH, "the driver has no external sampler")
        if geometry.format.is_yuv and self._native.driver.is_software:
            raise EglError(Error.BAD_MATCH, "llvmpipe shows a whole YUV image wrong")
        attributes = attributes_of(geometry, memories, hints if geometry.format.is_yuv else None)
        self.rehearse(attributes, gl.GL_TEXTURE_EXTERNAL_OES)
        return self._native.create_image(attributes)

    def plain_image(self, geometry: Geometry, memories: Sequence[Memory]) -> Image:
        """A real EGLImage that an ordinary sampler reads, of RGB or of one plane."""
        self.require(geometry, memories)
        external_only = self._native_modifiers.get(geometry.format.fourcc, {})
        if geometry.format.is_yuv or external_only.get(geometry.modifier):
            raise EglError(Error.BAD_MATCH, "only an external sampler reads this image")
        attributes = attributes_of(geometry, memories)
        self.rehearse(attributes, gl.GL_TEXTURE_2D)
        return self._native.create_image(attributes)

    def modifiers(self, format: Format) -> list[int]:
        """The modifiers that the driver itself lists for `format`."""
        listed = self._native_modifiers
        if format.fourcc not in listed:
            return []
        return list(dict.fromkeys([*listed[format.fourcc], MODIFIER_INVALID]))

    def honours_offsets(self) -> bool:
        """Whether the driver imports part of an allocation. virgl imports all of it regardless."""
        if self._honours_offsets is None:
            self._honours_offsets = not self._misreads_an_offset()
        return self._honours_offsets

    def _misreads_an_offset(self) -> bool:
        with suppress(EglError, AllocationError, BufferReadError), ExitStack() as cleanup:
            cleanup.enter_context(self._native.driver.current())
            buffer = self._allocator.allocate(stacked_geometry(XRGB8888, 64, 64))
            cleanup.callback(buffer.drop)
            buffer.write(0, b"".join(bytes([row]) * 256 for row in range(64)))
            stride = buffer.geometry.planes[0].stride
            lower_half = Geometry(XRGB8888, 64, 32, (Plane(32 * stride, stride),))
            image = self._native.create_image(attributes_of(lower_half, buffer.memories))
            cleanup.callback(image.drop)
            cleanup.callback((texture := Texture()).delete)
            texture.take(image)
            texture.draw_into()
            if gl.glCheckFramebufferStatus(gl.GL_FRAMEBUFFER) != gl.GL_FRAMEBUFFER_COMPLETE:
                return False
            return texture.read((0, 0, 1, 1), gl.GL_RGBA)[0] != 32 and draws()
        return False

    @cached_property
    def _native_modifiers(self) -> dict[int, dict[int, bool]]:
        native = self._native
        return {fourcc: native.modifiers(fourcc) for fourcc in native.formats()}

    def require(self, geometry: Geometry, memories: Sequence[Memory]) -> None:
        """Raises EglError if the driver would refuse this buffer or show it wrong."""
        if not all(memory.is_dmabuf for memory in memories):
            raise EglError(Error.BAD_ACCESS, "the driver cannot import a file that is no dma-buf")
        partial = geometry.maybe_linear and not _fills_its_allocations(geometry, memories)
        if partial and not self.honours_offsets():
            raise EglError(Error.BAD_ACCESS, "the driver imports only whole allocations")


def _fills_its_allocations(geometry: Geometry, memories: Sequence[Memory]) -> bool:
    """Whether each view is all of one dma-buf. Different fds can be one file, so count inodes."""
    if len({memory.identity for memory in memories}) < len(geometry.format.views):
        return False
    return all(
        plane.offset == 0 and 0 <= memory.size - plane.stride * geometry.extent(index)[1] < PAGESIZE
        for index, (plane, memory) in enumerate(zip(geometry.planes, memories, strict=True))
    )
