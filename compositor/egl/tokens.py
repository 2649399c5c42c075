"""EGL's constants and errors.

EGL passes options as lists of numbered attributes. The numbers are named here as in the
specifications, less the EGL_ prefix, so that the calls in this room read as they do in C.
"""

from collections.abc import Mapping
from enum import IntEnum

from compositor.buffers.formats import describe_fourcc

Attributes = Mapping[int, int]

FALSE = 0
TRUE = 1
NO_CONTEXT = 0
NONE = 0x3038
HEIGHT = 0x3056
WIDTH = 0x3057
IMAGE_PRESERVED_KHR = 0x30D2

# WL_bind_wayland_display as it shipped.
WAYLAND_BUFFER_WL = 0x31D5
WAYLAND_PLANE_WL = 0x31D6
TEXTURE_FORMAT = 0x3080
TEXTURE_RGB = 0x305D
TEXTURE_RGBA = 0x305E
TEXTURE_Y_U_V_WL = 0x31D7
TEXTURE_Y_UV_WL = 0x31D8
TEXTURE_Y_XUXV_WL = 0x31D9
TEXTURE_EXTERNAL_WL = 0x31DA
WAYLAND_Y_INVERTED_WL = 0x31DB

# EXT_image_dma_buf_import and EXT_image_dma_buf_import_modifiers.
LINUX_DMA_BUF_EXT = 0x3270
LINUX_DRM_FOURCC_EXT = 0x3271
# Each of these has a token for each plane, from 0 to 3.
DMA_BUF_PLANE_FD = (0x3272, 0x3275, 0x3278, 0x3440)
DMA_BUF_PLANE_OFFSET = (0x3273, 0x3276, 0x3279, 0x3441)
DMA_BUF_PLANE_PITCH = (0x3274, 0x3277, 0x327A, 0x3442)
DMA_BUF_PLANE_MODIFIER_LO = (0x3443, 0x3445, 0x3447, 0x3449)
DMA_BUF_PLANE_MODIFIER_HI = (0x3444, 0x3446, 0x3448, 0x344A)
YUV_COLOR_SPACE_HINT_EXT = 0x327B
SAMPLE_RANGE_HINT_EXT = 0x327C
YUV_CHROMA_HORIZONTAL_SITING_HINT_EXT = 0x327D
YUV_CHROMA_VERTICAL_SITING_HINT_EXT = 0x327E
ITU_REC601_EXT = 0x327F
ITU_REC709_EXT = 0x3280
ITU_REC2020_EXT = 0x3281
YUV_FULL_RANGE_EXT = 0x3282
YUV_NARROW_RANGE_EXT = 0x3283
YUV_CHROMA_SITING_0_EXT = 0x3284
YUV_CHROMA_SITING_0_5_EXT = 0x3285

# KHR_gl_image: an image of a texture or a renderbuffer.
GL_TEXTURE_2D_KHR = 0x30B1
GL_RENDERBUFFER_KHR = 0x30B9
GL_TEXTURE_LEVEL_KHR = 0x30BC
GL_TEXTURE_ZOFFSET_KHR = 0x30BD
GL_COLORSPACE_KHR = 0x309D

# ANDROID_create_native_client_buffer and IMG_image_plane_attribs.
ALPHA_SIZE = 0x3021
BLUE_SIZE = 0x3022
GREEN_SIZE = 0x3023
RED_SIZE = 0x3024
NATIVE_BUFFER_ANDROID = 0x3140
NATIVE_BUFFER_USAGE_ANDROID = 0x3143
USAGE_PROTECTED_BIT = 1
USAGE_RENDERBUFFER_BIT = 2
USAGE_TEXTURE_BIT = 4
NATIVE_BUFFER_MULTIPLANE_SEPARATE_IMG = 0x3105
NATIVE_BUFFER_PLANE_OFFSET_IMG = 0x3106


def _names_of_tokens() -> dict[int, str]:
    """Each constant above by its number, spelled as in C, for messages and the trace."""
    names = {}
    for name, value in globals().items():
        # EGL's tokens lie above 0x3000. The smaller numbers here are truth values and bits.
        if isinstance(value, int) and value > 0x3000:
            names[value] = f"EGL_{name}"
        elif name.startswith("DMA_BUF_PLANE_"):
            attribute = name.removeprefix("DMA_BUF_PLANE_")
            for plane, token in enumerate(value):
                names[token] = f"EGL_DMA_BUF_PLANE{plane}_{attribute}_EXT"
    return names


NAMES = _names_of_tokens()


class Error(IntEnum):
    """The codes that `eglGetError` returns."""

    SUCCESS = 0x3000
    NOT_INITIALIZED = 0x3001
    BAD_ACCESS = 0x3002
    BAD_ALLOC = 0x3003
    BAD_ATTRIBUTE = 0x3004
    BAD_CONFIG = 0x3005
    BAD_CONTEXT = 0x3006
    BAD_CURRENT_SURFACE = 0x3007
    BAD_DISPLAY = 0x3008
    BAD_MATCH = 0x3009
    BAD_NATIVE_PIXMAP = 0x300A
    BAD_NATIVE_WINDOW = 0x300B
    BAD_PARAMETER = 0x300C
    BAD_SURFACE = 0x300D
    CONTEXT_LOST = 0x300E


class EglError(Exception):
    """A failed call, with what `eglGetError` says. Drivers often leave that at SUCCESS."""

    code: int

    def __init__(self, code: Error, message: str) -> None:
        super().__init__(message if code is Error.SUCCESS else f"{message} (EGL_{code.name})")
        self.code = code


def reject_unknown(attributes: Attributes, *known: int) -> None:
    """Raises EglError if the list has any other attribute. IMAGE_PRESERVED_KHR always passes."""
    unknown = attributes.keys() - {IMAGE_PRESERVED_KHR, *known}
    if unknown:
        token = unknown.pop()
        name = NAMES.get(token, hex(token))
        raise EglError(Error.BAD_PARAMETER, f"{name} is not an attribute of this call")


def by_name(attributes: Attributes) -> dict[str, str | int]:
    """An attribute list as the trace shows it."""
    return {
        NAMES[token]: describe_fourcc(value) if token == LINUX_DRM_FOURCC_EXT else value
        for token, value in attributes.items()
    }
