"""Chooses a provider for each of the five extensions, and puts them behind one interface.

The driver's is taken where it has one, and ours stands in where it has not. The bind is the
exception: Mesa's cannot serve the YUV layouts, so a driver's is taken only when it is asked for.
An attribute list is a dict, a false query is None, and a failure is an EglError with EGL's code.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from compositor.base.errors import SetupError
from compositor.base.habits import Habits
from compositor.base.settings import BindChoice, ImportMethod
from compositor.buffers.formats import FORMATS, PLANE_FORMATS, Format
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
    """Who provides one extension ("native", "builtin" or "off"), and why."""

    extension: str
    provider: str
    reason: str


class Egl:
    """The five extensions, whoever provides each.

    With no driver, it has only the parts that need no GL: allocating, filling and exporting.
    """

    def __init__(
        self,
        driver: Driver | None,
        bind_choice: BindChoice = "auto",
        method: ImportMethod = "auto",
        offered: Collection[str] | None = None,
        habits: Habits | None = None,
    ) -> None:
        self.driver = driver
        self._copy_only = method == "copy"
        self._bind_choice = bind_choice
        self._advertised = driver.extensions if driver else frozenset()
        # All the formats that can be shown, and those of them that are offered for dma-bufs.
        self.formats = self._uploadable(FORMATS)
        self.offered = self.formats_among(offered)
        self.allocator = Allocator()
        if driver and driver.device:
            self.allocator = allocator_for(driver.device, has_gpu=not driver.is_software)

        self.trusted = self._drivers_import(method)
        beside_a_gpu = driver is not None and driver.may_meet_tiles
        self.planes = Planes(self.trusted, method, habits or Habits(), beside_a_gpu)
        importable = self.formats + self._uploadable(PLANE_FORMATS)
        self._importer = DmabufImport(self.planes, self.trusted, importable)
        self.binder = self._choose_binder()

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
        elif target == t.NATIVE_BUFFER_ANDROID and self.driver and self._driver_allocates:
            handle = self.driver.create_image(context, target, buffer, attributes)
            return Image(None, driver=self.driver, handle=handle)
        raise EglError(Error.BAD_PARAMETER, f"target {target:#x} takes no such buffer or context")

    export_dmabuf_image_query = staticmethod(dmabuf_export.query)
    export_dmabuf_image = staticmethod(dmabuf_export.export)

    def create_native_client_buffer(self, attributes: Attributes) -> int | NativeBuffer:
        """eglCreateNativeClientBufferANDROID. A buffer of the driver's is only a pointer."""
        if self._driver_allocates:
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

    def formats_among(self, names: Collection[str] | None) -> list[Format]:
        """Those that can be shown and have these names. None is all."""
        return [format for format in self.formats if names is None or format.name in names]

    def choices(self) -> list[Choice]:
        """Who provides each extension, and why."""
        bind_provider = self.binder.provider if self.binder else "off"
        import_provider = "native" if self.trusted else "builtin"
        buffer_provider = "native" if self._driver_allocates else "builtin"
        buffer_detail = "" if self._driver_allocates else f"; allocates {self.allocator.name}"
        driver_splits = self._driver_allocates and native_buffer.PLANE_EXTENSION in self._advertised
        plane_provider = "native" if driver_splits else "builtin"
        return [
            self._choice(bind.EXTENSION, bind_provider),
            self._choice(dmabuf_import.EXTENSION, import_provider, self._import_detail()),
            self._choice(dmabuf_export.EXTENSION, "builtin"),
            self._choice(native_buffer.CREATE_EXTENSION, buffer_provider, buffer_detail),
            self._choice(native_buffer.PLANE_EXTENSION, plane_provider),
        ]

    def close(self) -> None:
        """Frees what was made here. The driver stays open."""
        if self.trusted:
            self.trusted.close()

    def _uploadable(self, formats: Iterable[Format]) -> list[Format]:
        return [f for f in formats if self.driver is None or can_upload(f, self.driver)]

    def _drivers_import(self, method: ImportMethod) -> TrustedImport | None:
        """The driver's dma-buf import, or None if every dma-buf is to be copied."""
        driver = self.driver
        name = dmabuf_import.EXTENSION
        if driver and driver.node and name in self._advertised and not self._copy_only:
            return TrustedImport(driver, self.allocator)
        if method in ("planes", "whole"):
            raise SetupError(f"importing by {method} needs a DRM device whose driver has {name}")
        return None

    def _choose_binder(self) -> NativeBind | bind.BuiltinBind | None:
        driver = self.driver
        if driver is None or self._bind_choice == "off":
            return None
        if self._bind_choice != "native":
            return bind.BuiltinBind(self.planes, self.offered, driver.node)
        is_advertised = bind.EXTENSION in self._advertised
        # With no node to name, Mesa's zink advertises the bind all the same, and crashes in it.
        if is_advertised and driver.node:
            return NativeBind(driver)
        where = " with no DRM device" if is_advertised else ""
        raise SetupError(
            f"{driver.renderer} does not offer {bind.EXTENSION}{where}; use the builtin provider"
        )

    @property
    def _driver_allocates(self) -> bool:
        """Whether native client buffers are the driver's, and not ours."""
        return native_buffer.CREATE_EXTENSION in self._advertised and not self._copy_only

    def _import_detail(self) -> str:
        if self.trusted is None:
            return "; linear memory is read and uploaded (a copy)"
        if not self.trusted.honours_offsets():
            return "; it ignores plane offsets, so planes that share a dma-buf are copied"
        return ""

    def _choice(self, extension: str, provider: str, detail: str = "") -> Choice:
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
