"""EGL_EXT_image_dma_buf_import as the driver has it. `trust` decides what it is given."""

from compositor.base.libraries import ffi
from compositor.buffers.formats import ARGB8888, XRGB8888
from compositor.egl import tokens as t
from compositor.egl.driver import Driver, last_error
from compositor.egl.image import Image
from compositor.egl.tokens import Attributes

_MODIFIERS_EXTENSION = "EGL_EXT_image_dma_buf_import_modifiers"
_MOST = 512  # Room for any driver's list of formats, or of one format's modifiers.


class NativeImport:
    """The driver's calls, with no check of ours."""

    def __init__(self, driver: Driver) -> None:
        self.driver = driver
        self._has_modifiers = _MODIFIERS_EXTENSION in driver.extensions

    def formats(self) -> list[int]:
        if not self._has_modifiers:
            return [ARGB8888.fourcc, XRGB8888.fourcc]  # It cannot be asked, but all take these.
        count = ffi.new("int *")
        fourccs = ffi.new("uint32_t[]", _MOST)
        self.driver.call("eglQueryDmaBufFormatsEXT", "int, void *, int *", _MOST, fourccs, count)
        return list(fourccs[0 : count[0]])

    def modifiers(self, fourcc: int) -> dict[int, bool]:
        """Each modifier of a format, and whether only an external sampler can read it."""
        if not self._has_modifiers:
            return {}
        count = ffi.new("int *")
        found = ffi.new("uint64_t[]", _MOST)
        external = ffi.new("int[]", _MOST)
        name = "eglQueryDmaBufModifiersEXT"
        parameters = "uint32_t, int, void *, void *, int *"
        if not self.driver.call(name, parameters, fourcc, _MOST, found, external, count):
            raise last_error(name)
        return {found[index]: bool(external[index]) for index in range(count[0])}

    def create_image(self, attributes: Attributes) -> Image:
        return Image(None, driver=self.driver, handle=self.create_handle(attributes))

    def create_handle(self, attributes: Attributes) -> int:
        return self.driver.create_image(t.NO_CONTEXT, t.LINUX_DMA_BUF_EXT, 0, attributes)
