"""The driver's dma-buf import, used only where it would show the buffer right.

An advertised extension proves little: some drivers accept a buffer and then sample the wrong bytes.
So before one is given part of an allocation, it is tried on a buffer of our own. Only a wrong pixel
counts against it: a trial that cannot be made proves nothing.
"""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from mmap import PAGESIZE

from compositor.base.errors import BufferReadError
from compositor.buffers.colour import Colour
from compositor.buffers.formats import XRGB8888, Format
from compositor.buffers.geometry import MODIFIER_INVALID, Geometry, Plane, stacked_geometry
from compositor.buffers.memory import Memory
from compositor.drm.allocators import AllocationError, Allocator
from compositor.egl import dmabuf_export, gl
from compositor.egl.dmabuf_attributes import attributes_of
from compositor.egl.driver import Driver
from compositor.egl.health import draws
from compositor.egl.image import Image, view_geometry
from compositor.egl.native_import import NativeImport
from compositor.egl.rehearsal import Rehearsal
from compositor.egl.texture import Texture
from compositor.egl.tokens import Attributes, EglError, Error


class TrustedImport:
    """Each way to make an image raises EglError where the driver refuses or is not trusted."""

    def __init__(self, driver: Driver, allocator: Allocator) -> None:
        self.is_hardware = driver.is_hardware
        self._driver = driver
        self._native = NativeImport(driver)
        self._allocator = allocator
        self._honours_offsets: bool | None = None
        self._rehearsal = Rehearsal(driver.node) if driver.is_virgl and driver.node else None

    def whole_image(self, geometry: Geometry, memories: Sequence[Memory], hints: Colour) -> Image:
        """A real EGLImage of all the planes, which only an external sampler reads."""
        self.require(geometry, memories)
        if "GL_OES_EGL_image_external_essl3" not in self._driver.gl_extensions:
            raise EglError(Error.BAD_MATCH, "the driver has no external sampler")
        if geometry.format.is_yuv and self._driver.is_software:
            raise EglError(Error.BAD_MATCH, "llvmpipe shows a whole YUV image wrong")
        if self._rehearsal:
            # It checks a size only through an ordinary sampler, so it is shown the first plane too.
            first = _first_plane(geometry)
            self._rehearsal.try_out(attributes_of(first, memories), gl.GL_TEXTURE_2D)
        yuv_hints = hints if geometry.format.is_yuv else None
        return self._create(geometry, memories, yuv_hints, gl.GL_TEXTURE_EXTERNAL_OES)

    def plain_image(self, geometry: Geometry, memories: Sequence[Memory]) -> Image:
        """A real EGLImage that an ordinary sampler reads, of RGB or of one plane."""
        self.require(geometry, memories)
        external_only = self._external_only(geometry)
        refusal = EglError(Error.BAD_MATCH, "only an external sampler reads this image")
        if geometry.format.is_yuv or external_only == {True}:
            raise refusal
        image = self._create(geometry, memories, None, gl.GL_TEXTURE_2D)
        if True in external_only and not self._attaches(image):
            image.drop()
            raise refusal
        return image

    def takes_unchecked(self, fourcc: int) -> bool:
        """Whether a format that we do not know may go to the driver. Only a GPU's is so trusted."""
        return self.is_hardware and fourcc in self._native_modifiers

    def unchecked_image(self, attributes: Attributes) -> Image:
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

    def require(self, geometry: Geometry, memories: Sequence[Memory]) -> None:
        """Raises EglError if the driver would refuse this buffer or show it wrong."""
        if not all(memory.is_dmabuf for memory in memories):
            raise EglError(Error.BAD_ACCESS, "the driver cannot import a file that is no dma-buf")
        partial = geometry.maybe_linear and not _fills_its_allocations(geometry, memories)
        if partial and not self.honours_offsets():
            raise EglError(Error.BAD_ACCESS, "the driver imports only whole allocations")

    def close(self) -> None:
        if self._rehearsal:
            self._rehearsal.close()

    def _create(
        self, geometry: Geometry, memories: Sequence[Memory], hints: Colour | None, target: int
    ) -> Image:
        listed = self._native_modifiers.get(geometry.format.fourcc, {})
        if not geometry.maybe_linear and geometry.modifier not in listed:
            # virgl would take it, and read it as linear.
            message = f"the driver has no modifier {geometry.modifier:#x} for {geometry.format}"
            raise EglError(Error.BAD_MATCH, message)
        attributes = attributes_of(geometry, memories, hints)
        if self._rehearsal:
            self._rehearsal.try_out(attributes, target)
        handle = self._native.create_handle(attributes)
        image = Image(geometry, memories, driver=self._driver, handle=handle, hints=hints)
        if self._driver.is_software and _has_another_stride(image, geometry):
            image.drop()
            raise EglError(Error.BAD_ACCESS, "the driver would read it with another stride")
        return image

    def _external_only(self, geometry: Geometry) -> set[bool]:
        """Whether only an external sampler reads it, for each modifier that the buffer may have.

        A buffer that states no modifier may have any of those that the driver lists.
        """
        listed = self._native_modifiers.get(geometry.format.fourcc, {})
        if geometry.modifier in listed:
            return {listed[geometry.modifier]}
        return set(listed.values()) if geometry.modifier == MODIFIER_INVALID else set()

    def _attaches(self, image: Image) -> bool:
        """Whether an ordinary texture takes the image."""
        with self._driver.current(), ExitStack() as cleanup:
            (hosts_texture,) = gl.integers(gl.GL_TEXTURE_BINDING_2D)
            cleanup.callback(gl.glBindTexture, gl.GL_TEXTURE_2D, hosts_texture)
            texture = Texture()
            cleanup.callback(texture.delete)
            try:
                texture.take(image)
            except BufferReadError:
                return False
            return True

    def _misreads_an_offset(self) -> bool:
        with suppress(EglError, AllocationError, BufferReadError), ExitStack() as cleanup:
            cleanup.enter_context(self._driver.current())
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


def _first_plane(geometry: Geometry) -> Geometry:
    """The luma of a YUV buffer, or all of an RGB one."""
    return view_geometry(geometry, geometry.format.views[0]) if geometry.format.is_yuv else geometry


def _has_another_stride(image: Image, geometry: Geometry) -> bool:
    """kms_swrast gives all the live imports of one place in a dma-buf the stride of the first."""
    with suppress(EglError):
        return dmabuf_export.drivers_stride(image) != geometry.planes[0].stride
    return False


def _fills_its_allocations(geometry: Geometry, memories: Sequence[Memory]) -> bool:
    """Whether each view is all of one dma-buf. Different fds can be one file, so count inodes."""
    if len({memory.identity for memory in memories}) < len(geometry.format.views):
        return False
    return all(
        plane.offset == 0 and 0 <= memory.size - plane.stride * geometry.extent(index)[1] < PAGESIZE
        for index, (plane, memory) in enumerate(zip(geometry.planes, memories, strict=True))
    )
