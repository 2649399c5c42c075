"""EGL_MESA_image_dma_buf_export: from an image back to fds, so another process can import it.

An image that we made remembers its files and its geometry, and those are the answer. Mesa's own
answer for an imported image is wrong for every plane but the first. So the driver is asked only
about images that it made from something else, such as a buffer of its own `wl_drm`.
"""

import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

from compositor.base.libraries import ffi
from compositor.buffers.formats import BY_FOURCC
from compositor.buffers.geometry import MAX_PLANES, MODIFIER_INVALID, Geometry, Plane
from compositor.buffers.memory import Memory
from compositor.egl.driver import Driver, last_error
from compositor.egl.image import Image
from compositor.egl.tokens import EglError, Error

EXTENSION = "EGL_MESA_image_dma_buf_export"


class Description(NamedTuple):
    """What the query says of an image: its format, its number of planes and its tiling."""

    fourcc: int
    planes: int
    modifier: int


class Exported(NamedTuple):
    """Where each plane lies. The caller owns the fds; -1 means the file of the plane before."""

    fds: list[int]
    strides: list[int]
    offsets: list[int]

    def fd_of(self, plane: int) -> int:
        """The plane's own fd, or else that of the nearest plane before it that has one."""
        backwards = self.fds[plane::-1]
        return next(fd for fd in backwards if fd >= 0)

    def close(self) -> None:
        for fd in self.fds:
            if fd >= 0:
                os.close(fd)


def query(image: Image) -> Description:
    """eglExportDMABUFImageQueryMESA."""
    if image.geometry:
        geometry = image.geometry
        return Description(geometry.format.fourcc, len(geometry.planes), geometry.modifier)
    fourcc = ffi.new("uint32_t *")
    planes = ffi.new("int *")
    modifiers = ffi.new("uint64_t[]", [MODIFIER_INVALID] * MAX_PLANES)
    _call_driver("eglExportDMABUFImageQueryMESA", image, fourcc, planes, modifiers)
    return Description(fourcc=fourcc[0], planes=planes[0], modifier=modifiers[0])


def export(image: Image) -> Exported:
    """eglExportDMABUFImageMESA."""
    if image.geometry:
        return _export_ours(image.geometry, image.memories)
    count = query(image).planes
    fds = ffi.new("int[]", [-1] * MAX_PLANES)
    strides = ffi.new("int[]", [-1] * MAX_PLANES)
    offsets = ffi.new("int[]", [-1] * MAX_PLANES)
    _call_driver("eglExportDMABUFImageMESA", image, fds, strides, offsets)
    return Exported(
        fds=list(fds[0:count]), strides=list(strides[0:count]), offsets=list(offsets[0:count])
    )


def _export_ours(geometry: Geometry, memories: Sequence[Memory]) -> Exported:
    fds = []
    with ExitStack() as undo:
        for index, memory in enumerate(memories):
            if index > 0 and memory.identity == memories[index - 1].identity:
                fds.append(-1)
            else:
                fds.append(os.dup(memory.fd))
                undo.callback(os.close, fds[-1])
        undo.pop_all()
    strides = [plane.stride for plane in geometry.planes]
    offsets = [plane.offset for plane in geometry.planes]
    return Exported(fds, strides, offsets)


def drivers_stride(image: Image) -> int:
    """The stride that the driver really reads a real EGLImage's first plane with."""
    strides = ffi.new("int[]", MAX_PLANES)
    _call_driver("eglExportDMABUFImageMESA", image, ffi.NULL, strides, ffi.NULL)
    return int(strides[0])


def geometry_of(image: Image, width: int, height: int) -> Geometry | None:
    """The bind extension never tells a buffer's format, but exporting its image does."""
    with suppress(EglError, KeyError):
        description = query(image)
        exported = export(image)
        exported.close()  # Only the numbers are wanted.
        planes = tuple(map(Plane, exported.offsets, exported.strides))
        format = BY_FOURCC[description.fourcc]
        return Geometry(format, width, height, planes, description.modifier)
    return None


def _call_driver(name: str, image: Image, *results: object) -> None:
    driver: Driver | None = image.driver
    if driver is None or EXTENSION not in driver.extensions:
        raise EglError(Error.BAD_PARAMETER, f"the driver made this image, but lacks {EXTENSION}")
    if not driver.call(name, "uintptr_t, void *, void *, void *", image.handle, *results):
        raise last_error(name)
