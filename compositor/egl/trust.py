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

_TRIAL_SIDE = 64  # The width and the height of the trial's buffer, in pixels.
_TRIAL_ROW_BYTES = 4 * _TRIAL_SIDE
_TRIAL_FIRST_ROW = _TRIAL_SIDE // 2  # The trial imports the rows from this one down.


class TrustedImport:
    """The driver's import, behind our checks.

    Each way to make an image raises EglError where the driver refuses or is not trusted.
    """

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
            # A rehearsal can check a size only through an ordinary sampler, so it is also shown
            # the first plane by itself.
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
        # With no stated modifier, the buffer may yet be external-only. Only trying can tell.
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
        modifiers = list(listed[format.fourcc])
        if MODIFIER_INVALID not in modifiers:
            modifiers.append(MODIFIER_INVALID)  # A buffer may always leave its modifier unsaid.
        return modifiers

    def honours_offsets(self) -> bool:
        """Whether the driver imports part of an allocation. virgl imports all of it regardless."""
        if self._honours_offsets is None:
            self._honours_offsets = not self._misreads_an_offset()
        return self._honours_offsets

    def require(self, geometry: Geometry, memories: Sequence[Memory]) -> None:
        """Raises EglError if the driver would refuse this buffer or show it wrong."""
        if not all(memory.is_dmabuf for memory in memories):
            raise EglError(Error.BAD_ACCESS, "the driver cannot import a file that is no dma-buf")
        is_partial = geometry.maybe_linear and not _fills_its_allocations(geometry, memories)
        if is_partial and not self.honours_offsets():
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
        """The trial: imports the lower half of a buffer, and sees which row comes first."""
        with suppress(EglError, AllocationError, BufferReadError), ExitStack() as cleanup:
            cleanup.enter_context(self._driver.current())
            buffer = self._allocator.allocate(stacked_geometry(XRGB8888, _TRIAL_SIDE, _TRIAL_SIDE))
            cleanup.callback(buffer.drop)
            buffer.write(0, _numbered_rows())
            lower_half = _lower_half(stride=buffer.geometry.planes[0].stride)
            image = self._native.create_image(attributes_of(lower_half, buffer.memories))
            cleanup.callback(image.drop)
            texture = Texture()
            cleanup.callback(texture.delete)
            texture.take(image)
            texture.draw_into()
            if gl.glCheckFramebufferStatus(gl.GL_FRAMEBUFFER) != gl.GL_FRAMEBUFFER_COMPLETE:
                return False
            first_row = texture.read((0, 0, 1, 1), gl.GL_RGBA)[0]
            # A context that has died reads wrong too, and that says nothing about offsets.
            return first_row != _TRIAL_FIRST_ROW and draws()
        return False

    @cached_property
    def _native_modifiers(self) -> dict[int, dict[int, bool]]:
        """By fourcc and then by modifier: whether only an external sampler can read it."""
        native = self._native
        return {fourcc: native.modifiers(fourcc) for fourcc in native.formats()}


def _numbered_rows() -> bytes:
    """The trial's picture, in which every byte holds the number of its row."""
    return b"".join(bytes([row]) * _TRIAL_ROW_BYTES for row in range(_TRIAL_SIDE))


def _lower_half(stride: int) -> Geometry:
    plane = Plane(offset=_TRIAL_FIRST_ROW * stride, stride=stride)
    return Geometry(XRGB8888, _TRIAL_SIDE, _TRIAL_SIDE - _TRIAL_FIRST_ROW, (plane,))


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
    for index, (plane, memory) in enumerate(zip(geometry.planes, memories, strict=True)):
        if plane.offset != 0:
            return False
        _, rows = geometry.extent(index)
        spare_bytes = memory.size - plane.stride * rows
        if not 0 <= spare_bytes < PAGESIZE:  # An allocation is rounded up to whole pages.
            return False
    return True
