"""The system's EGL: a display, an OpenGL ES 3 context, and the driver's own entry points.

Everything that draws needs a context. We open one with no window, on a GPU or on Mesa's software
renderer, or borrow that of a plugin's host.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import compositor.wire.library  # noqa: F401  (Mesa must find our libwayland already loaded.)
from compositor.base.errors import SetupError
from compositor.base.libraries import ffi, load, text_at
from compositor.egl import gl, tokens
from compositor.egl.device import Device, render_nodes, sibling
from compositor.egl.tokens import Attributes, EglError

_PLATFORM_GBM, _PLATFORM_SURFACELESS = 0x31D7, 0x31DD
_EXTENSIONS, _DRAW, _READ, _CONTEXT_MAJOR_VERSION = 0x3055, 0x3059, 0x305A, 0x3098
_OPENGL_ES_API, _DEVICE_EXT, _DRM_DEVICE_FILE_EXT = 0x30A0, 0x322C, 0x3233
_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe")


@cache
def _egl() -> Any:
    gl.library()
    return load(
        "libEGL.so.1",
        "libegl1",
        """
        uintptr_t eglGetPlatformDisplay(unsigned, uintptr_t, void *);
        unsigned eglInitialize(uintptr_t, void *, void *);
        unsigned eglTerminate(uintptr_t);
        unsigned eglBindAPI(unsigned);
        unsigned eglQueryAPI(void);
        const char *eglQueryString(uintptr_t, int);
        uintptr_t eglCreateContext(uintptr_t, uintptr_t, uintptr_t, const uint32_t *);
        unsigned eglDestroyContext(uintptr_t, uintptr_t);
        unsigned eglMakeCurrent(uintptr_t, uintptr_t, uintptr_t, uintptr_t);
        uintptr_t eglGetCurrentContext(void);
        uintptr_t eglGetCurrentDisplay(void);
        uintptr_t eglGetCurrentSurface(int);
        void *eglGetProcAddress(const char *);
        int eglGetError(void);
        """,
    )


@cache
def entry_point(name: str, result: str, parameters: str) -> Any:
    return ffi.cast(f"{result}(*)({parameters})", _egl().eglGetProcAddress(name.encode()))


def attribute_list(attributes: Attributes) -> list[int]:
    return [n & 0xFFFFFFFF for pair in attributes.items() for n in pair] + [tokens.NONE]


def current_display() -> int:
    return int(_egl().eglGetCurrentDisplay())


def last_error(call: str) -> EglError:
    return EglError(tokens.Error(_egl().eglGetError()), f"the driver refused {call}")


class Driver:
    """Wraps a display and context. Those from `open` are ours, and `close` frees them."""

    def __init__(self, display: int, context: int) -> None:
        self.display, self.context = display, context
        self.device: Device | None = None
        self._owns_context = self._owns_display = False
        listed = _egl().eglQueryString(display, _EXTENSIONS)
        if not listed:
            raise SetupError(f"{display:#x} is not an initialised EGLDisplay")
        self.extensions = frozenset(text_at(listed).split())
        with self.current():
            self.renderer = gl.string(gl.GL_RENDERER)
            self.version = gl.string(gl.GL_VERSION)
            if not self.version.startswith("OpenGL ES 3"):
                raise SetupError(f"wlplanes needs an OpenGL ES 3 context, not {self.version}")
            self.gl_extensions = frozenset(gl.string(gl.GL_EXTENSIONS).split())
            self.max_texture_size = gl.integers(gl.GL_MAX_TEXTURE_SIZE)[0]
        if "GL_EXT_texture_format_BGRA8888" not in self.gl_extensions:
            raise SetupError(f"{self.renderer} lacks GL_EXT_texture_format_BGRA8888")
        self.is_software = any(name in self.renderer for name in _SOFTWARE_RENDERERS)
        self.node: Path | None = None

    @classmethod
    def open(cls) -> Self:
        """The first DRM device that works, or else Mesa's software renderer."""
        for node in render_nodes():
            with suppress(OSError, SetupError):
                driver = cls._open_node(node)
                if driver.is_software:
                    # kms_swrast maps dma-bufs as dumb buffers, which only a card node allows.
                    driver.close()
                    driver = cls._open_node(sibling(node, "card") or node)
                driver.node = node
                return driver
        return cls._create(_egl().eglGetPlatformDisplay(_PLATFORM_SURFACELESS, 0, ffi.NULL))

    @classmethod
    def borrow(cls, display: int, context: int | None) -> Self:
        """A host's display, with its context or a new one. Its device is opened to allocate on."""
        driver = cls._create(display) if context is None else cls(display, context)
        if "EGL_EXT_device_query" in text_at(_egl().eglQueryString(0, _EXTENSIONS)):
            device = ffi.new("uintptr_t *")
            query = entry_point("eglQueryDisplayAttribEXT", "unsigned", "uintptr_t, int, void *")
            describe = entry_point("eglQueryDeviceStringEXT", "char *", "uintptr_t, int")
            if query(driver.display, _DEVICE_EXT, device):
                card = text_at(describe(device[0], _DRM_DEVICE_FILE_EXT))
                driver.node = sibling(Path(card), "renderD") if card else None
        if driver.node:
            with suppress(OSError, SetupError):
                driver.device = Device(Path(card) if driver.is_software else driver.node)
        return driver

    @classmethod
    def _open_node(cls, node: Path) -> Self:
        device = Device(node)
        display = _egl().eglGetPlatformDisplay(_PLATFORM_GBM, device.gbm, ffi.NULL)
        try:
            driver = cls._create(display)
        except SetupError:
            _egl().eglTerminate(display)
            device.close()
            raise
        driver.device, driver._owns_display = device, True
        return driver

    @classmethod
    def _create(cls, display: int) -> Self:
        egl = _egl()
        if not display or not egl.eglInitialize(display, ffi.NULL, ffi.NULL):
            raise SetupError(
                "EGL has no driver that works without a window; on Debian and Ubuntu install "
                "libegl-mesa0 and libgl1-mesa-dri"
            )
        hosts_api = egl.eglQueryAPI()
        egl.eglBindAPI(_OPENGL_ES_API)
        context = egl.eglCreateContext(display, 0, 0, attribute_list({_CONTEXT_MAJOR_VERSION: 3}))
        egl.eglBindAPI(hosts_api)
        if not context:
            raise SetupError("EGL cannot make an OpenGL ES 3 context")
        driver = cls(display, context)
        driver._owns_context = True
        return driver

    def make_current(self) -> None:
        if not _egl().eglMakeCurrent(self.display, 0, 0, self.context):
            raise SetupError(str(last_error("eglMakeCurrent")))

    @contextmanager
    def current(self) -> Iterator[None]:
        """Makes the context current for a while, then puts back whichever was."""
        egl = _egl()
        context = egl.eglGetCurrentContext()
        if context == self.context:
            yield
            return
        display = egl.eglGetCurrentDisplay() or self.display
        surfaces = egl.eglGetCurrentSurface(_DRAW), egl.eglGetCurrentSurface(_READ)
        self.make_current()
        try:
            yield
        finally:
            egl.eglMakeCurrent(display, *surfaces, context)

    def call(self, name: str, parameters: str, *arguments: object) -> bool:
        """Calls an extension function that takes the display and returns EGLBoolean."""
        function = entry_point(name, "unsigned", f"uintptr_t, {parameters}")
        return bool(function(self.display, *arguments))

    def create_image(self, context: int, target: int, buffer: int, attributes: Attributes) -> int:
        parameters = "uintptr_t, uintptr_t, unsigned, uintptr_t, const uint32_t *"
        create = entry_point("eglCreateImageKHR", "uintptr_t", parameters)
        handle: int = create(self.display, context, target, buffer, attribute_list(attributes))
        if not handle:
            raise last_error("eglCreateImageKHR")
        return handle

    def destroy_image(self, handle: int) -> None:
        self.call("eglDestroyImageKHR", "uintptr_t", handle)

    def close(self) -> None:
        egl = _egl()
        if self._owns_context:
            if egl.eglGetCurrentContext() == self.context:
                egl.eglMakeCurrent(self.display, 0, 0, 0)
            egl.eglDestroyContext(self.display, self.context)
        # The surfaceless display is one for the whole process, so it is never terminated.
        if self._owns_display:
            egl.eglTerminate(self.display)
        if self.device:
            self.device.close()
