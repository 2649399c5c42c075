"""Describes a buffer to EGL_EXT_image_dma_buf_import, in the specification's own numbers."""

from tests.support.client import fourcc

TARGET, WIDTH, HEIGHT, FOURCC = 0x3270, 0x3057, 0x3056, 0x3271
FD, OFFSET, PITCH = (0x3272, 0x3275, 0x3278), (0x3273, 0x3276, 0x3279), (0x3274, 0x3277, 0x327A)


def describe(buffer):
    geometry = buffer.geometry
    attributes = {
        WIDTH: geometry.width,
        HEIGHT: geometry.height,
        FOURCC: fourcc(geometry.format.name),
    }
    for index, (offset, stride) in enumerate(geometry.planes):
        attributes |= {
            FD[index]: buffer.memories[index].fd,
            OFFSET[index]: offset,
            PITCH[index]: stride,
        }
    return attributes
