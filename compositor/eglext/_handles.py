"""What stands in for EGL's opaque pointers."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from compositor.base.libraries import pointer_value
from compositor.drm.allocators import NativeBuffer
from compositor.egl.image import Image, whole_to_upload
from compositor.egl.tokens import EglError, Error
from compositor.eglext import _kinds, _mirrors
from compositor.eglext._attach import not_an_image
from compositor.eglext._displays import DisplayState
from compositor.eglext._kinds import Kind
from compositor.eglext._turns import LOCK, in_turn


class EGLImageKHR:
    """An image that eglCreateImageKHR made. It lives until eglDestroyImageKHR."""

    def __init__(self, kind: Kind) -> None:
        self._kind: Kind | None = kind

    @property
    def transfer(self) -> str:
        """Either "zero-copy", where GL samples the buffer's own memory, or "copy"."""
        if self._kind is None:
            raise not_an_image()
        return self._kind.transfer


class EGLClientBuffer:
    """A native buffer. Its memory lives as long as this object, or any image of it."""

    def __init__(self, native: int | NativeBuffer) -> None:
        self._native = native
        self._mirrors: set[_mirrors.Mirror] = set()

    @in_turn
    def write(self, plane: int, pixels: bytes) -> None:
        """Fills a plane with rows that have no padding."""
        if not isinstance(self._native, NativeBuffer):
            raise EglError(Error.BAD_ACCESS, "only GL can fill a buffer that the driver allocated")
        whole = whole_to_upload(self._native.geometry, self._native.memories)
        try:
            mirrors = _mirrors.store_drawing(whole)  # Earlier drawing must not land on top later.
            self._native.write(plane, bytes(pixels))
            for mirror in mirrors:
                mirror.load()
        finally:
            whole.drop()

    def _keep(self, mirror: _mirrors.Mirror) -> None:
        """Keeps a mirror alive, as a texture may be drawn into after its image is destroyed."""
        if mirror not in self._mirrors:
            self._mirrors.add(mirror.share())

    def __del__(self) -> None:
        _mirrors.abandoned.extend(self._mirrors)
        if isinstance(self._native, NativeBuffer):
            with LOCK, suppress(OSError):
                self._native.drop()


class _CallersImage(Image):
    """A real EGLImage that someone else made, and will destroy."""

    def free(self) -> None:
        self.handle = 0  # So that the EGLImage is left to its owner.
        super().free()


@contextmanager
def kind_of(image: object, state: DisplayState) -> Iterator[Kind]:
    """For one of our images, or for any pointer to one of the driver's, such as PyOpenGL's."""
    if isinstance(image, EGLImageKHR):
        yield _ours(image, state)
        return
    borrowed = _CallersImage(None, driver=state.driver, handle=_drivers_handle(image, state))
    kind = _kinds.of_gl(state, borrowed)
    try:
        yield kind
    finally:
        kind.free()


def destroy(image: object, state: DisplayState) -> None:
    if isinstance(image, EGLImageKHR):
        kind = _ours(image, state)
        image._kind = None
        kind.free()
    else:
        state.driver.destroy_image(_drivers_handle(image, state))


def _ours(image: EGLImageKHR, state: DisplayState) -> Kind:
    if image._kind is None:
        raise not_an_image()
    if image._kind.state is not state:
        raise EglError(Error.BAD_PARAMETER, "this image was made on another display")
    return image._kind


def _drivers_handle(image: object, state: DisplayState) -> int:
    with suppress(TypeError):
        handle = pointer_value(image)
        if handle and state.driver.has_image(handle):
            return handle
    raise not_an_image()
