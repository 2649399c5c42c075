"""EGL_EXT_image_dma_buf_import as the driver has it. `trust` decides what it is given."""

from compositor.base.libraries import ffi
from compositor.buffers.formats import BY_FOURCC
from compositor.egl import tokens as t
from compositor.egl.driver import Driver, last_error
from compositor.egl.image import Image
from compositor.egl.tokens import Attributes

_MODIFIERS_EXTENSION = "EGL_EXT_image_dma_buf_import_modifiers"


class NativeImport:
    provider = "native"

    def __init__(self, driver: Driver) -> None:
        self.driver = driver
        self._has_modifiers = _MODIFIERS_EXTENSION in driver.extensions

    def formats(self) -> list[int]:
        if not self._has_modifiers:
            return [format.fourcc for format in BY_FOURCC.values() if format.code[1:] == "R24"]
        count, fourccs = ffi.new("int *"), ffi.new("uint32_t[512]")
        self.driver.call("eglQueryDmaBufFormatsEXT", "int, void *, int *", 512, fourccs, count)
        return list(fourccs[0 : count[0]])

    def modifiers(self, fourcc: int) -> dict[int, bool]:
        """Each modifier of a format, and whether only an external sampler can read it."""
        if not self._has_modifiers:
            return {}
        count, found, external = ffi.new("int *"), ffi.new("uint64_t[512]"), ffi.new("int[512]")
        name, parameters = "eglQueryDmaBufModifiersEXT", "uint32_t, int, void *, void *, int *"
        if not self.driver.call(name, parameters, fourcc, 512, found, external, count):
            raise last_error(name)
        return {found[index]: bool(external[index]) for index in range(count[0])}

    def create_image(self, attributes: Attributes, buffer: int = 0, context: int = 0) -> Image:
        handle = self.driver.create_image(context, t.LINUX_DMA_BUF_EXT, buffer, attributes)
        return Image(None, driver=self.driver, handle=handle, made_with=attributes)
