"""EGL_EXT_image_dma_buf_import and its modifiers extension: an image from fds and numbers.

A caller's attribute list takes the road that a client's buffer takes. Its geometry is checked
against its files, and then `planes` finds a way to sample it.
"""

from collections.abc import Iterable
from contextlib import ExitStack

from compositor.base.errors import BufferReadError
from compositor.buffers.formats import Format
from compositor.buffers.geometry import Fault, InvalidBufferError
from compositor.buffers.memory import Memory
from compositor.egl import tokens as t
from compositor.egl.dmabuf_attributes import read_request
from compositor.egl.image import Image
from compositor.egl.planes import Planes
from compositor.egl.tokens import Attributes, EglError, Error
from compositor.egl.trust import TrustedImport

EXTENSION = "EGL_EXT_image_dma_buf_import"


class DmabufImport:
    """eglCreateImageKHR, for the target EGL_LINUX_DMA_BUF_EXT."""

    def __init__(
        self, planes: Planes, trusted: TrustedImport | None, formats: Iterable[Format]
    ) -> None:
        self._planes = planes
        self._trusted = trusted
        self._formats = {format.fourcc: format for format in formats}

    def create_image(self, buffer: int, attributes: Attributes, context: int) -> Image:
        if buffer or context:
            raise EglError(Error.BAD_PARAMETER, "a dma-buf import takes no buffer and no context")
        fourcc = attributes.get(t.LINUX_DRM_FOURCC_EXT, 0)
        if fourcc not in self._formats and self._trusted and self._trusted.takes_unchecked(fourcc):
            return self._trusted.unchecked_image(attributes)

        geometry, fds, hints = read_request(attributes, self._formats)
        with ExitStack() as opened:
            by_fd = {}  # Planes often share a file, which is then opened only once.
            for fd in set(fds):
                by_fd[fd] = self._open(fd)
                opened.callback(by_fd[fd].drop)
            memories = [by_fd[fd] for fd in fds]
            try:
                geometry.check([memory.size for memory in memories])
            except InvalidBufferError as error:
                code = Error.BAD_PARAMETER if error.fault is Fault.DIMENSIONS else Error.BAD_ACCESS
                raise EglError(code, str(error)) from None
            return self._planes.one_image(geometry, memories, hints)

    def _open(self, fd: int) -> Memory:
        try:
            return self._planes.open(fd)
        except OSError as error:
            raise EglError(Error.BAD_ACCESS, f"cannot use fd {fd}: {error.strerror}") from None
        except (BufferReadError, OverflowError) as error:
            raise EglError(Error.BAD_ACCESS, f"cannot use fd {fd}: {error}") from None
