"""What stands in for EGL's opaque pointers."""

from contextlib import suppress

from compositor.drm.allocators import NativeBuffer
from compositor.egl.image import Image
from compositor.egl.tokens import EglError, Error
from compositor.eglext._displays import DisplayState


class EGLImageKHR:
    """Lives until eglDestroyImageKHR."""

    def __init__(self, state: DisplayState, image: Image) -> None:
        self._state = state
        self._image: Image | None = image

    @property
    def transfer(self) -> str:
        """Either "zero-copy", for a real EGLImage, or "copy"."""
        return image_of(self).transfer


class EGLClientBuffer:
    """Its memory lives as long as this object, or any image of it."""

    def __init__(self, native: int | NativeBuffer) -> None:
        self._native = native

    def write(self, plane: int, pixels: bytes) -> None:
        """Fills a plane with rows that have no padding."""
        if not isinstance(self._native, NativeBuffer):
            raise EglError(Error.BAD_ACCESS, "only GL can fill a buffer that the driver allocated")
        self._native.write(plane, bytes(pixels))

    def __del__(self) -> None:
        if isinstance(self._native, NativeBuffer):
            with suppress(OSError):
                self._native.drop()


def image_of(handle: object, state: DisplayState | None = None) -> Image:
    if isinstance(handle, EGLImageKHR) and handle._image and state in (None, handle._state):
        return handle._image
    raise EglError(Error.BAD_PARAMETER, "this is not a live image of this display")
