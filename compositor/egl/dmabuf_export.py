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
from compositor.buffers.geometry import MODIFIER_INVALID, Geometry, Plane
from compositor.buffers.memory import Memory
from compositor.egl.driver import Driver, last_error
from compositor.egl.image import Image
from compositor.egl.tokens import EglError, Error

EXTENSION = "EGL_MESA_image_dma_buf_export"
_MAX_PLANES = 4


class Description(NamedTuple):
    fourcc: int
    planes: int
    modifier: int


class Exported(NamedTuple):
    """The caller owns the fds. -1 means the same file as the plane before."""

    fds: list[int]
    strides: list[int]
    offsets: list[int]

    def fd_of(self, plane: int) -> int:
        return next(fd for fd in self.fds[plane::-1] if fd >= 0)

    def close(self) -> None:
        for fd in self.fds:
            if fd >= 0:
                os.close(fd)


def query(image: Image) -> Description:
    if image.geometry:
        geometry = image.geometry
        return Description(geometry.format.fourcc, len(geometry.planes), geometry.modifier)
    fourcc, planes = ffi.new("uint32_t *"), ffi.new("int *")
    modifiers = ffi.new("uint64_t[]", [MODIFIER_INVALID] * _MAX_PLANES)
    _call_driver("eglExportDMABUFImageQueryMESA", image, fourcc, planes, modifiers)
    return Description(fourcc[0], planes[0], modifiers[0])


def export(image: Image) -> Exported:
    if image.geometry:
        return _export_ours(image.geometry, image.memories)
    count = query(image).planes
    arrays = [ffi.new("int[]", [-1] * _MAX_PLANES) for _ in Exported._fields]
    _call_driver("eglExportDMABUFImageMESA", image, *arrays)
    return Exported(*(list(array[0:count]) for array in arrays))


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
    strides = ffi.new("int[]", _MAX_PLANES)
    _call_driver("eglExportDMABUFImageMESA", image, ffi.NULL, strides, ffi.NULL)
    return int(strides[0])


def geometry_of(image: Image, width: int, height: int) -> Geometry | None:
    """The bind extension never tells a buffer's format, but exporting its image does."""
    with suppress(EglError, KeyError):
        (fourcc, _, modifier), exported = query(image), export(image)
        exported.close()
        planes = tuple(map(Plane, exported.offsets, exported.strides))
        return Geometry(BY_FOURCC[fourcc], width, height, planes, modifier)
    return None


def _call_driver(name: str, image: Image, *results: object) -> None:
    driver: Driver | None = image.driver
    if driver is None or EXTENSION not in driver.extensions:
        raise EglError(Error.BAD_PARAMETER, f"the driver made this image, but lacks {EXTENSION}")
    if not driver.call(name, "uintptr_t, void *, void *, void *", image.handle, *results):
        raise last_error(name)
