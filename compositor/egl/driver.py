"""The system's EGL: a display, an OpenGL ES 3 context, and the driver's own entry points.

Everything that draws needs a context. We open one with no window, on a GPU or on Mesa's software
renderer, or borrow that of a plugin's host. `choice` decides which device that is.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import compositor.wire.library  # noqa: F401  (Mesa must find our libwayland already loaded.)
from compositor.base.errors import SetupError
from compositor.base.libraries import ffi, load, text_at
from compositor.drm.device import Device, open_card, render_nodes, sibling
from compositor.drm.virtual.preload import we_are_on_device
from compositor.egl import gl, glx, tokens
from compositor.egl.tokens import Attributes, EglError

# EGL's constants that only this file needs, less the EGL_ prefix.
_PLATFORM_DEVICE = 0x313F
_PLATFORM_GBM = 0x31D7
_PLATFORM_SURFACELESS = 0x31DD
_CONFIG_ID = 0x3028
_EXTENSIONS = 0x3055
_DRAW = 0x3059
_READ = 0x305A
_CONTEXT_MAJOR_VERSION = 0x3098
_OPENGL_ES_API = 0x30A0
_DEVICE_EXT = 0x322C
_DRM_DEVICE_FILE_EXT = 0x3233
_DRM_RENDER_NODE_FILE_EXT = 0x3377
_RESET_NOTIFICATION_STRATEGY_EXT = 0x3138
_LOSE_CONTEXT_ON_RESET_EXT = 0x31BF
_OBJECT_IMAGE_KHR = 0x33B4

_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe")
_MOST_DEVICES = 64  # Room for any machine's list of devices.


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
        unsigned eglQueryContext(uintptr_t, uintptr_t, int, int *);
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
    """An extension's function, given its C types. EGL hands these out only by name."""
    address = _egl().eglGetProcAddress(name.encode())
    return ffi.cast(f"{result}(*)({parameters})", address)


def attribute_list(attributes: Attributes) -> list[int]:
    """The attributes as C takes them: names and values in turn, 32 bits each, then EGL_NONE."""
    words = []
    for name, value in attributes.items():
        words.append(name & 0xFFFFFFFF)
        words.append(value & 0xFFFFFFFF)
    words.append(tokens.NONE)
    return words


def current_display() -> int:
    return int(_egl().eglGetCurrentDisplay())


def is_display(display: int) -> bool:
    """Whether EGL knows this pointer as a display, be it initialised or not."""
    egl = _egl()
    answers = egl.eglQueryString(display, _EXTENSIONS)
    return bool(answers) or egl.eglGetError() != tokens.Error.BAD_DISPLAY


def last_error(call: str) -> EglError:
    """The error to raise for a call of the driver's that has just failed."""
    return EglError(tokens.Error(_egl().eglGetError()), f"the driver refused {call}")


def _device_string(device: int, name: int) -> str:
    query = entry_point("eglQueryDeviceStringEXT", "char *", "uintptr_t, int")
    return text_at(query(device, name))


def _has_client_extension(name: str) -> bool:
    """Whether the EGL library itself has this extension, before any display is opened."""
    return name in text_at(_egl().eglQueryString(0, _EXTENSIONS)).split()


def _software_display() -> int:
    """The display of Mesa's software device, or 0 if there is none.

    The device is sought out, because the surfaceless platform would take a GPU if there were one.
    """
    devices = ffi.new("uintptr_t[]", _MOST_DEVICES)
    count = ffi.new("int *")
    if _has_client_extension("EGL_EXT_platform_device"):
        query = entry_point("eglQueryDevicesEXT", "unsigned", "int, void *, int *")
        query(_MOST_DEVICES, devices, count)
    for device in devices[0 : count[0]]:
        if "EGL_MESA_device_software" in _device_string(device, _EXTENSIONS):
            return int(_egl().eglGetPlatformDisplay(_PLATFORM_DEVICE, device, ffi.NULL))
    return 0


def _new_context(display: int) -> int:
    """An OpenGL ES 3 context, or 0 if the driver has none."""
    egl = _egl()
    # The kind of context to make is a setting of the thread, which a host may rely on.
    hosts_api = egl.eglQueryAPI()
    egl.eglBindAPI(_OPENGL_ES_API)
    plain = {_CONTEXT_MAJOR_VERSION: 3}
    # Only a context that asks is told of a GPU's reset. Not every driver lets it ask.
    told_of_resets = plain | {_RESET_NOTIFICATION_STRATEGY_EXT: _LOSE_CONTEXT_ON_RESET_EXT}
    context: int = egl.eglCreateContext(display, 0, 0, attribute_list(told_of_resets))
    if not context:
        context = egl.eglCreateContext(display, 0, 0, attribute_list(plain))
    egl.eglBindAPI(hosts_api)
    return context


class Driver:
    """Wraps a display and a context. `close` frees whichever of them we made."""

    def __init__(self, display: int, context: int) -> None:
        self.display = display
        self.context = context
        self.node: Path | None = None  # The DRM device that it draws on, if there is one.
        self.device: Device | None = None
        self._owns_context = False
        self._owns_display = False
        listed = _egl().eglQueryString(display, _EXTENSIONS)
        if not display or not listed:
            cause = f"; {glx.ADVICE}" if glx.is_current() else ""
            raise SetupError(f"{display:#x} is not an initialised EGLDisplay{cause}")
        self.extensions = frozenset(text_at(listed).split())
        with self.current():
            self.renderer = gl.string(gl.GL_RENDERER)
            self.version = gl.string(gl.GL_VERSION)
            if not self.version.startswith("OpenGL ES 3"):
                raise SetupError(f"wlplanes needs an OpenGL ES 3 context, not {self.version}")
            self.gl_extensions = frozenset(gl.string(gl.GL_EXTENSIONS).split())
        if "GL_EXT_texture_format_BGRA8888" not in self.gl_extensions:
            raise SetupError(f"{self.renderer} lacks GL_EXT_texture_format_BGRA8888")
        self.is_software = any(name in self.renderer for name in _SOFTWARE_RENDERERS)
        self.is_virgl = "virgl" in self.renderer

    @property
    def has_context(self) -> bool:
        """False once a host has terminated its display, which destroys every context on it."""
        answer = ffi.new("int *")
        return bool(_egl().eglQueryContext(self.display, self.context, _CONFIG_ID, answer))

    @property
    def is_hardware(self) -> bool:
        """Whether a GPU of this machine draws. virgl, in a virtual machine, uses its host's."""
        return self.node is not None and not (self.is_software or self.is_virgl)

    @property
    def is_virtual(self) -> bool:
        """Whether it draws on the virtual device, which hides any other."""
        return self.node is not None and we_are_on_device()

    @property
    def may_meet_tiles(self) -> bool:
        """Whether a dma-buf with no stated modifier could be in some GPU's tiles."""
        if self.is_virtual:
            return True  # A GPU that is hidden from us may not be from a client.
        return self.is_hardware if self.node else bool(render_nodes())

    @classmethod
    def in_software(cls) -> Self:
        """On Mesa's software renderer, even beside a GPU."""
        return cls._own(_software_display())

    @classmethod
    def surfaceless(cls) -> Self:
        """On whatever EGL itself picks."""
        return cls._own(_egl().eglGetPlatformDisplay(_PLATFORM_SURFACELESS, 0, ffi.NULL))

    @classmethod
    def on_node(cls, node: Path) -> Self:
        """On a DRM device, such as /dev/dri/renderD128. Raises OSError if it will not do."""
        driver = cls._on_gbm(node)
        if driver.is_software and (card := sibling(node, "card")):
            # kms_swrast maps dma-bufs as dumb buffers, which only a card node allows.
            driver.close()
            driver = cls._on_gbm(card)
        driver.node = node
        return driver

    @classmethod
    def borrow(cls, display: int, context: int | None) -> Self:
        """A host's display, with its context or a new one. Its device is opened to allocate on."""
        driver = cls._create(display) if context is None else cls(display, context)
        node = driver._find_node()
        if node is None:
            return driver
        driver.node = node if node.match("renderD*") else sibling(node, "renderD")
        if driver.node:
            with suppress(OSError, SetupError):
                # Software needs the card node, as in `on_node`.
                driver.device = Device(node if driver.is_software else driver.node)
        return driver

    def _find_node(self) -> Path | None:
        """The card node or the render node that is under this display, if there is one."""
        if _has_client_extension("EGL_EXT_device_query"):
            device = ffi.new("uintptr_t *")
            if self.call("eglQueryDisplayAttribEXT", "int, void *", _DEVICE_EXT, device):
                for name in _DRM_DEVICE_FILE_EXT, _DRM_RENDER_NODE_FILE_EXT:
                    if node := _device_string(device[0], name):
                        return Path(node)
                _egl().eglGetError()  # Clears the error from asking for nodes that it lacks.
        # kms_swrast answers with the software device, though its host has a card open under it.
        imports = self.is_software and "EGL_EXT_image_dma_buf_import" in self.extensions
        return open_card() if imports else None

    @classmethod
    def _on_gbm(cls, node: Path) -> Self:
        device = Device(node)
        display = _egl().eglGetPlatformDisplay(_PLATFORM_GBM, device.gbm, ffi.NULL)
        try:
            driver = cls._own(display)
        except SetupError as error:
            _egl().eglTerminate(display)
            device.close()
            raise OSError(str(error)) from None
        driver.device = device
        driver._owns_display = True
        return driver

    @classmethod
    def _own(cls, display: int) -> Self:
        """A driver on a display of our own. It must be able to read a compositor's frames back."""
        driver = cls._create(display)
        if "GL_EXT_read_format_bgra" not in driver.gl_extensions:
            driver.close()
            raise SetupError(f"{driver.renderer} lacks GL_EXT_read_format_bgra")
        return driver

    @classmethod
    def _create(cls, display: int) -> Self:
        if not display or not _egl().eglInitialize(display, ffi.NULL, ffi.NULL):
            raise SetupError(
                "EGL has no driver that works without a window; on Debian and Ubuntu install "
                "libegl-mesa0 and libgl1-mesa-dri"
            )
        context = _new_context(display)
        if not context:
            raise SetupError("the driver has no OpenGL ES 3")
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
        draw_surface = egl.eglGetCurrentSurface(_DRAW)
        read_surface = egl.eglGetCurrentSurface(_READ)
        # If no context of EGL's is current, one of GLX's may be, and it would be in the way.
        with nullcontext() if context else glx.set_aside():
            self.make_current()
            try:
                yield
            finally:
                egl.eglMakeCurrent(display, draw_surface, read_surface, context)

    def call(self, name: str, parameters: str, *arguments: object) -> bool:
        """Calls an extension function that takes the display and returns EGLBoolean."""
        function = entry_point(name, "unsigned", f"uintptr_t, {parameters}")
        return bool(function(self.display, *arguments))

    def create_image(self, context: int, target: int, buffer: int, attributes: Attributes) -> int:
        """The driver's eglCreateImageKHR. Returns the EGLImage's handle, or raises EglError."""
        parameters = "uintptr_t, uintptr_t, unsigned, uintptr_t, const uint32_t *"
        create = entry_point("eglCreateImageKHR", "uintptr_t", parameters)
        handle: int = create(self.display, context, target, buffer, attribute_list(attributes))
        if not handle:
            raise last_error("eglCreateImageKHR")
        return handle

    def has_image(self, handle: int) -> bool:
        """Whether the pointer is a live EGLImage here. Mesa 22.3's GL crashes on any other.

        EGL has no call that only asks. Clearing the image's debug label comes nearest.
        """
        if not _has_client_extension("EGL_KHR_debug"):
            return True
        label = entry_point("eglLabelObjectKHR", "int", "uintptr_t, unsigned, uintptr_t, void *")
        code: int = label(self.display, _OBJECT_IMAGE_KHR, handle, ffi.NULL)
        return code == tokens.Error.SUCCESS

    def destroy_image(self, handle: int) -> None:
        self.call("eglDestroyImageKHR", "uintptr_t", handle)

    def close(self) -> None:
        egl = _egl()
        if self._owns_context:
            if egl.eglGetCurrentContext() == self.context:
                egl.eglMakeCurrent(self.display, 0, 0, 0)
            egl.eglDestroyContext(self.display, self.context)
        # A display with no node is one for the whole process, so it is never terminated.
        if self._owns_display:
            egl.eglTerminate(self.display)
        if self.device:
            self.device.close()
