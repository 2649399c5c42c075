"""GL_OES_EGL_image's two calls, which put a real EGLImage behind a texture or a renderbuffer.

They are all that is ever done in the caller's context, so it may be of desktop GL or of OpenGL ES,
and none of its state changes.
"""

from collections.abc import Callable

from compositor.base.errors import BufferReadError
from compositor.egl import gl, glx
from compositor.egl.driver import current_display, entry_point
from compositor.egl.tokens import EglError, Error

TO_TEXTURE = "glEGLImageTargetTexture2DOES"
TO_RENDERBUFFER = "glEGLImageTargetRenderbufferStorageOES"

_NAMES = {
    gl.GL_INVALID_ENUM: "GL_INVALID_ENUM",
    gl.GL_INVALID_OPERATION: "GL_INVALID_OPERATION",
    gl.GL_OUT_OF_MEMORY: "GL_OUT_OF_MEMORY",
}
_CAUSES = {
    (TO_TEXTURE, gl.GL_INVALID_ENUM): "this context has no such target, as desktop GL has no "
    "external textures",
    (TO_TEXTURE, gl.GL_INVALID_OPERATION): "the bound texture is immutable, as glTexStorage2D "
    "makes it, or this target cannot hold the image",
    (TO_RENDERBUFFER, gl.GL_INVALID_OPERATION): "no renderbuffer is bound, or the image cannot be "
    "drawn into",
}
# For each of GL's common errors, a call that sets it and does nothing else.
_MISTAKES: dict[int, Callable[[], object]] = {
    gl.GL_INVALID_ENUM: lambda: gl.glEnable(0),
    gl.GL_INVALID_VALUE: lambda: gl.glViewport(0, 0, -1, -1),
    gl.GL_INVALID_OPERATION: lambda: gl.glUniform1i(-2, 0),
}


class GlError(EglError, BufferReadError):
    """GL refused an image. `code` is what glGetError said."""

    def __init__(self, code: int, cause: str) -> None:
        super().__init__(Error.SUCCESS, f"{cause} ({_NAMES.get(code, hex(code))})")
        self.code = code


def callers_display() -> int:
    """The display of the context that is current in this thread."""
    if display := current_display():
        return display
    cause = glx.ADVICE if glx.is_current() else "no context is current in this thread"
    raise EglError(Error.BAD_CONTEXT, cause)


def attach(call: str, target: int, handle: int) -> None:
    """Makes one of the two calls in the current context."""
    # Reading GL's error clears it, so one that the caller has not yet read is made again.
    unread = gl.glGetError()
    entry_point(call, "void", "unsigned, uintptr_t")(target, handle)
    code = gl.glGetError()
    if unread in _MISTAKES:
        _MISTAKES[unread]()
    if code == gl.GL_INVALID_VALUE:
        raise not_an_image()
    if code:
        raise GlError(code, _CAUSES.get((call, code), f"the driver refused {call}"))


def not_an_image() -> EglError:
    return EglError(Error.BAD_PARAMETER, "this is not a live image of this display")
