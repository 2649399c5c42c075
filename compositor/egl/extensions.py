"""The five extensions behind one interface, shaped like their C functions.

An attribute list is a dict, a false query is None, and a failure is an EglError with EGL's code.
"""

from typing import NamedTuple

from compositor.base.errors import SetupError
from compositor.base.settings import Settings
from compositor.buffers.formats import FORMATS
from compositor.egl import bind, dmabuf_export, dmabuf_import, native_buffer
from compositor.egl import tokens as t
from compositor.egl.allocators import NativeBuffer, allocator_for
from compositor.egl.driver import Driver
from compositor.egl.image import Image
from compositor.egl.planes import Splitter
from compositor.egl.texture import can_upload
from compositor.egl.tokens import Attributes, EglError, Error
from compositor.wire.display import Display


class Choice(NamedTuple):
    extension: str
    provider: str
    reason: str


class Egl:
    """With no driver, only the parts that need no GL work: allocate, fill and export."""

    def __init__(self, driver: Driver | None, settings: Settings) -> None:
        self.driver = driver
        self._copy_only, bind_choice = settings.dmabuf_import == "copy", settings.egl_wayland
        self._advertised = driver.extensions if driver else frozenset()
        self.formats = [f for f in FORMATS if driver is None or can_upload(f, driver)]
        self.offered = [format for format in self.formats if format in settings.formats]
        self.allocator = allocator_for(driver)

        builtin, native = dmabuf_import.BuiltinImport(self.formats), None
        if driver and driver.node and self._has(dmabuf_import.EXTENSION) and not self._copy_only:
            native = dmabuf_import.NativeImport(driver)
        elif settings.dmabuf_import in ("planes", "whole"):
            raise SetupError(
                f"importing by {settings.dmabuf_import} needs a DRM device "
                f"whose driver has {dmabuf_import.EXTENSION}"
            )
        self.importer = native or builtin
        self.splitter = Splitter(native, builtin, self.allocator, settings)

        self.binder: bind.NativeBind | bind.BuiltinBind | None = None
        if driver and bind_choice in ("auto", "native") and self._has(bind.EXTENSION):
            self.binder = bind.NativeBind(driver)
        elif driver and bind_choice == "native":
            raise SetupError(
                f"{driver.renderer} does not offer {bind.EXTENSION}; use the builtin provider"
            )
        elif driver and bind_choice != "off":
            self.binder = bind.BuiltinBind(driver, self.splitter, self.offered)

    def bind_wayland_display(self, display: Display) -> bool:
        return self.binder is not None and self.binder.bind(display)

    def unbind_wayland_display(self, display: Display) -> bool:
        return self.binder is not None and self.binder.unbind(display)

    def query_wayland_buffer(self, resource: int, attribute: int) -> int | None:
        if self.binder is None:
            return None
        if attribute == t.WAYLAND_BUFFER_COMPONENTS_WL:
            # No driver speaks the draft's vocabulary, so its answer is translated.
            return bind.DRAFT_COMPONENTS.get(self.binder.query(resource, t.TEXTURE_FORMAT) or 0)
        return self.binder.query(resource, attribute)

    def create_image(
        self,
        target: int,
        buffer: int | NativeBuffer,
        attributes: Attributes,
        context: int = t.NO_CONTEXT,
    ) -> Image:
        """eglCreateImageKHR. The image's `drop` is eglDestroyImageKHR."""
        if isinstance(buffer, NativeBuffer):
            if target == t.NATIVE_BUFFER_ANDROID and not context:
                return native_buffer.create_image(self.splitter, buffer, attributes)
        elif target == t.LINUX_DMA_BUF_EXT:
            return self.importer.create_image(attributes, buffer, context)
        elif target == t.WAYLAND_BUFFER_WL and self.binder:
            return self.binder.create_image(buffer, attributes, context)
        elif target == t.NATIVE_BUFFER_ANDROID and self.driver and self._drivers_buffers:
            handle = self.driver.create_image(context, target, buffer, attributes)
            return Image(None, driver=self.driver, handle=handle)
        raise EglError(
            Error.BAD_PARAMETER, f"target {target:#x} cannot take this buffer or context"
        )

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
        imports = self.importer.provider == "native"
        if imports and not self.splitter.honours_offsets:
            how = "; it ignores plane offsets, so planes that share a dma-buf are copied"
        else:
            how = "" if imports else "; linear memory is read and uploaded (a copy)"
        bind_provider = self.binder.provider if self.binder else "off"
        exports = imports and self._has(dmabuf_export.EXTENSION)
        planes = self._drivers_buffers and self._has(native_buffer.PLANE_EXTENSION)
        over = "" if self._drivers_buffers else f"; allocates {self.allocator.name}"
        return [
            self._choice(bind.EXTENSION, bind_provider),
            self._choice(dmabuf_import.EXTENSION, imports, how),
            self._choice(dmabuf_export.EXTENSION, exports),
            self._choice(native_buffer.CREATE_EXTENSION, self._drivers_buffers, over),
            self._choice(native_buffer.PLANE_EXTENSION, planes),
        ]

    @property
    def _drivers_buffers(self) -> bool:
        return self._has(native_buffer.CREATE_EXTENSION) and not self._copy_only

    def _has(self, extension: str) -> bool:
        return extension in self._advertised

    def _choice(self, extension: str, provider: str | bool, detail: str = "") -> Choice:
        if isinstance(provider, bool):
            provider = "native" if provider else "builtin"
        if provider == "native":
            reason = "the driver advertises it"
        elif provider != "off" and not self._has(extension):
            reason = "the driver does not advertise it"
        elif provider != "off" and not (self.driver and self.driver.node):
            reason = "there is no DRM device"
        else:
            reason = "chosen by an option"
        return Choice(extension, provider, reason + detail)
