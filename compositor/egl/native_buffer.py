"""EGL_ANDROID_create_native_client_buffer, and EGL_IMG_image_plane_attribs on its buffers.

The first lets a program ask EGL for memory to draw into or to fill. The second picks one plane of
such a buffer when an image is made of it. `send` makes its buffers with them.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from compositor.buffers.colour import Colour
from compositor.buffers.formats import BY_NAME, Format
from compositor.buffers.geometry import Geometry, InvalidBufferError, check_size
from compositor.buffers.memory import Memory
from compositor.drm.allocators import AllocationError, Allocator, NativeBuffer
from compositor.egl import tokens as t
from compositor.egl.driver import attribute_list, entry_point, last_error
from compositor.egl.image import Image, view_geometry, whole_to_upload
from compositor.egl.tokens import Attributes, EglError, Error
from compositor.egl.trust import TrustedImport

CREATE_EXTENSION = "EGL_ANDROID_create_native_client_buffer"
PLANE_EXTENSION = "EGL_IMG_image_plane_attribs"

# A caller names no format. It asks for so many bits of red, green, blue and alpha.
CHANNEL_SIZES = t.RED_SIZE, t.GREEN_SIZE, t.BLUE_SIZE, t.ALPHA_SIZE
FORMAT_OF_SIZES = {
    (8, 8, 8, 8): BY_NAME["ARGB8888"],
    (8, 8, 8, 0): BY_NAME["XRGB8888"],
    (5, 6, 5, 0): BY_NAME["RGB565"],
    (4, 4, 4, 4): BY_NAME["ARGB4444"],
    (4, 4, 4, 0): BY_NAME["XRGB4444"],
    (5, 5, 5, 1): BY_NAME["ARGB1555"],
    (5, 5, 5, 0): BY_NAME["XRGB1555"],
    (10, 10, 10, 2): BY_NAME["ARGB2101010"],
    (10, 10, 10, 0): BY_NAME["XRGB2101010"],
    (16, 16, 16, 16): BY_NAME["ABGR16161616"],
    (16, 16, 16, 0): BY_NAME["XBGR16161616"],
}


def create_in_driver(attributes: Attributes) -> int:
    """The driver's own eglCreateNativeClientBufferANDROID."""
    name = "eglCreateNativeClientBufferANDROID"
    create_buffer = entry_point(name, "uintptr_t", "const uint32_t *")
    handle: int = create_buffer(attribute_list(attributes))
    if not handle:
        raise last_error(name)
    return handle


def create(allocator: Allocator, attributes: Attributes) -> NativeBuffer:
    """eglCreateNativeClientBufferANDROID, built in."""
    t.reject_unknown(attributes, t.WIDTH, t.HEIGHT, t.NATIVE_BUFFER_USAGE_ANDROID, *CHANNEL_SIZES)
    width = attributes.get(t.WIDTH, 0)
    height = attributes.get(t.HEIGHT, 0)
    red, green, blue, alpha = (attributes.get(token, 0) for token in CHANNEL_SIZES)
    format = FORMAT_OF_SIZES.get((red, green, blue, alpha))
    if format is None:
        raise EglError(Error.BAD_PARAMETER, f"no format has {red}, {green}, {blue}, {alpha} bits")
    usage = attributes.get(t.NATIVE_BUFFER_USAGE_ANDROID, 0)
    if usage & t.USAGE_PROTECTED_BIT:
        raise EglError(Error.BAD_PARAMETER, "there is no protected path to the display")
    if usage not in (0, t.USAGE_RENDERBUFFER_BIT, t.USAGE_TEXTURE_BIT):
        raise EglError(
            Error.BAD_PARAMETER, f"usage {usage:#x} is not renderbuffer or texture alone"
        )
    return allocate(allocator, format, width, height)


def allocate(allocator: Allocator, format: Format, width: int, height: int) -> NativeBuffer:
    """A buffer of any format, with all of its planes in one file."""
    try:
        check_size(format, width, height)
        return allocator.allocate_picture(format, (width, height))
    except InvalidBufferError as error:
        raise EglError(Error.BAD_PARAMETER, str(error)) from None
    except AllocationError as error:
        raise EglError(Error.BAD_ALLOC, str(error)) from None


def create_image(
    driver: TrustedImport | None, buffer: NativeBuffer, attributes: Attributes
) -> Image:
    """An image of the whole buffer, or of one plane at that plane's true size."""
    geometry = buffer.geometry
    memories = buffer.memories
    format = geometry.format
    plane = _plane_asked_for(attributes, format)
    if plane is not None and format.is_yuv:
        if len(format.planes) == 1:
            raise EglError(Error.BAD_PARAMETER, f"{format} is packed: it has no R or RG plane")
        geometry = view_geometry(geometry, format.planes[plane])
        memories = [memories[plane]]

    image = None
    if driver:
        with suppress(EglError):
            driver.require(buffer.geometry, buffer.memories)
            image = _drivers_image(driver, geometry, memories)
    image = image or whole_to_upload(geometry, memories)
    image.source = buffer.share()
    if len(geometry.planes) == 1:
        image.write = partial(buffer.write, plane or 0)
    return image


def _plane_asked_for(attributes: Attributes, format: Format) -> int | None:
    """The plane that IMG_image_plane_attribs picks, or None for the whole buffer."""
    separate_token = t.NATIVE_BUFFER_MULTIPLANE_SEPARATE_IMG
    plane_token = t.NATIVE_BUFFER_PLANE_OFFSET_IMG
    t.reject_unknown(attributes, separate_token, plane_token)
    separate = attributes.get(separate_token, t.FALSE)
    plane = attributes.get(plane_token, 0)
    if separate not in (t.FALSE, t.TRUE) or plane < 0 or (plane and not separate):
        raise EglError(Error.BAD_PARAMETER, f"plane {plane} needs {t.NAMES[separate_token]} true")
    if plane >= len(format.planes):
        raise EglError(Error.BAD_MATCH, f"{format} has no plane {plane}")
    return plane if separate else None


def _drivers_image(driver: TrustedImport, geometry: Geometry, memories: Sequence[Memory]) -> Image:
    if geometry.format.is_yuv and driver.is_hardware:
        return driver.whole_image(geometry, memories, Colour())
    return driver.plain_image(geometry, memories)
