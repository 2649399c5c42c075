"""Chooses a provider for each of the five extensions, and puts them behind one interface.

The driver's is taken where it has one, and ours stands in where it has not. The bind is the
exception: Mesa's cannot serve the YUV layouts, so a driver's is taken only when it is asked for.
An attribute list is a dict, a false query is None, and a failure is an EglError with EGL's code.
"""

from collections.abc import Collection
from typing import NamedTuple

from compositor.base.errors import SetupError
from compositor.base.habits import Habits
from compositor.base.settings import BindChoice, ImportMethod
from compositor.buffers.formats import FORMATS, PLANE_FORMATS
from compositor.drm.allocators import Allocator, NativeBuffer, allocator_for
from compositor.egl import bind, dmabuf_export, dmabuf_import, native_buffer
from compositor.egl import tokens as t
from compositor.egl.dmabuf_import import DmabufImport
from compositor.egl.driver import Driver
from compositor.egl.image import Image
from compositor.egl.native_bind import NativeBind
from compositor.egl.planes import Planes
from compositor.egl.storage import can_upload
from compositor.egl.tokens import Attributes, EglError, Error
from compositor.egl.trust import TrustedImport

# A 2D or 3D texture, each face of a cube map, and a renderbuffer.
GL_TARGETS = range(t.GL_TEXTURE_2D_KHR, t.GL_RENDERBUFFER_KHR + 1)


class Choice(NamedTuple):
    extension: str
    provider: str
    reason: str


class Egl:
    """With no driver, only the parts that need no GL work: allocate, fill and export."""

    def __init__(
        self,
        driver: Driver | None,
        bind_choice: BindChoice = "auto",
        method: ImportMethod = "auto",
        offered: Collection[str] | None = None,
        habits: Habits | None = None,
    ) -> None:
        self.driver = driver
        self._copy_only, self._bind_choice = method == "copy", bind_choice
        self._advertised = driver.extensions if driver else frozenset()
        self.formats = [f for f in FORMATS if driver is None or can_upload(f, driver)]
        self.offered = [f for f in self.formats if offered is None or f.name in offered]
        self.allocator = Allocator()
        if driver and driver.device:
            self.allocator = allocator_for(driver.device, has_gpu=not driver.is_software)

        self.trusted: TrustedImport | None = None
        name = dmabuf_import.EXTENSION
        if driver and driver.node and name in self._advertised and not self._copy_only:
            self.trusted = TrustedImport(driver, self.allocator)
        elif method in ("planes", "whole"):
            raise SetupError(f"importing by {method} needs a DRM device whose driver has {name}")
        beside_a_gpu = driver is not None and driver.may_meet_tiles
        self.planes = Planes(self.trusted, method, habits or Habits(), beside_a_gpu)
        plane_formats = [f for f in PLANE_FORMATS if driver is None or can_upload(f, driver)]
        self._importer = DmabufImport(self.planes, self.trusted, self.formats + plane_formats)

        self.binder: NativeBind | bind.BuiltinBind | None = None
        if driver and bind_choice == "native":
            # With no node to name, Mesa's zink advertises the bind all the same, and crashes in it.
            if bind.EXTENSION not in self._advertised or not driver.node:
                where = " with no DRM device" * (bind.EXTENSION in self._advertised)
                raise SetupError(
                    f"{driver.renderer} does not offer {bind.EXTENSION}{where}; "
                    "use the builtin provider"
                )
            self.binder = NativeBind(driver)
        elif driver and bind_choice != "off":
            self.binder = bind.BuiltinBind(self.planes, self.offered, driver.node)

    def create_image(
        self, target: int, buffer: int | NativeBuffer, attributes: Attributes, context: int = 0
    ) -> Image:
        """eglCreateImageKHR. The image's `drop` is eglDestroyImageKHR."""
        if isinstance(buffer, NativeBuffer):
            if target == t.NATIVE_BUFFER_ANDROID and not context:
                return native_buffer.create_image(self.trusted, buffer, attributes)
        elif target == t.LINUX_DMA_BUF_EXT:
            return self._importer.create_image(buffer, attributes, context)
        elif target == t.WAYLAND_BUFFER_WL and self.binder:
            return self.binder.create_image(buffer, attributes, context)
        elif target in GL_TARGETS and self.driver:
            return _image_of_gl(self.driver, target, buffer, attributes, context)
        elif target == t.NATIVE_BUFFER_ANDROID and self.driver and self._drivers_buffers:
            handle = self.driver.create_image(context, target, buffer, attributes)
            return Image(None, driver=self.driver, handle=handle)
        raise EglError(Error.BAD_PARAMETER, f"target {target:#x} takes no such buffer or context")

    export_dmabuf_image_query = staticmethod(dmabuf_export.query)
    export_dmabuf_image = staticmethod(dmabuf_export.export)

    def create_native_client_buffer(self, attributes: Attributes) -> int | NativeBuffer:
        if self._drivers_buffers:
            return native_buffer.create_in_driver(attributes)
        return native_buffer.create(self.allocator, attributes)

    def create_buffer_image(self, attributes: Attributes) -> Image:
        """A new native client buffer, as an image that is its only owner."""
        buffer = self.create_native_client_buffer(attributes)
        try:
            return self.create_image(t.NATIVE_BUFFER_ANDROID, buffer, {})
        finally:
            if isinstance(buffer, NativeBuffer):
                buffer.drop()

    def choices(self) -> list[Choice]:
        """Who provides each extension, and why."""
        imports = self.trusted is not None
        if self.trusted and not self.trusted.honours_offsets():
            how = "; it ignores plane offsets, so planes that share a dma-buf are copied"
        else:
            how = "" if imports else "; linear memory is read and uploaded (a copy)"
        bind_provider = self.binder.provider if self.binder else "off"
        planes = self._drivers_buffers and native_buffer.PLANE_EXTENSION in self._advertised
        over = "" if self._drivers_buffers else f"; allocates {self.allocator.name}"
        return [
            self._choice(bind.EXTENSION, bind_provider),
            self._choice(dmabuf_import.EXTENSION, imports, how),
            self._choice(dmabuf_export.EXTENSION, "builtin"),
            self._choice(native_buffer.CREATE_EXTENSION, self._drivers_buffers, over),
            self._choice(native_buffer.PLANE_EXTENSION, planes),
        ]

    def close(self) -> None:
        """The driver stays open."""
        if self.trusted:
            self.trusted.close()

    @property
    def _drivers_buffers(self) -> bool:
        return native_buffer.CREATE_EXTENSION in self._advertised and not self._copy_only

    def _choice(self, extension: str, provider: str | bool, detail: str = "") -> Choice:
        if isinstance(provider, bool):
            provider = "native" if provider else "builtin"
        if provider == "native":
            reason = "the driver advertises it"
        elif provider != "off" and extension not in self._advertised:
            reason = "the driver does not advertise it"
        elif provider != "off" and not (self.driver and self.driver.node):
            reason = "there is no DRM device"
        elif extension == dmabuf_export.EXTENSION:
            reason = "the driver's is asked only about images that it made"
        elif extension == bind.EXTENSION and self._bind_choice == "auto":
            reason = "no driver's is known to serve the YUV layouts"
        else:
            reason = "chosen by an option"
        return Choice(extension, provider, reason + detail)


def _image_of_gl(
    driver: Driver, target: int, name: int, attributes: Attributes, context: int
) -> Image:
    """EGL_KHR_gl_image, which every driver has. Without it there would be nothing to export."""
    t.reject_unknown(
        attributes, t.GL_TEXTURE_LEVEL_KHR, t.GL_TEXTURE_ZOFFSET_KHR, t.GL_COLORSPACE_KHR
    )
    if not context:  # Mesa would crash.
        raise EglError(Error.BAD_CONTEXT, "this target needs the context that knows the name")
    handle = driver.create_image(context, target, name, attributes)
    return Image(None, driver=driver, handle=handle)
