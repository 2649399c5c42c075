"""The four kinds of image behind an EGLImageKHR, and how each is attached and exported.

To be attached, an image must be a real EGLImage. To be exported, it must lie in files. Few are both
from the start, so each kind makes what it lacks when that is first asked for.
"""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace

from compositor.buffers.formats import FORMATS, PLANE_FORMATS, Format
from compositor.egl import dmabuf_export, native_buffer
from compositor.egl.image import Image, whole_to_upload
from compositor.egl.tokens import EglError
from compositor.eglext import _mirrors
from compositor.eglext._canvas import Canvas
from compositor.eglext._displays import DisplayState
from compositor.eglext._mirrors import Mirror

_Keep = Callable[[Mirror], None]
_BLOCK_SIDE = 4  # The side of the blocks that llvmpipe draws, in pixels.
_BLOCK_ALIGNMENT = 16  # What llvmpipe needs a row's address to be a multiple of, in bytes.


class Kind:
    """A real EGLImage that can be exported as it is. Takes over `image`.

    The other kinds say how they differ. Whoever is given an image by one of them drops it.
    """

    def __init__(self, state: DisplayState, image: Image) -> None:
        self.state = state
        self.image = image

    @property
    def transfer(self) -> str:
        return "zero-copy"

    def to_attach(self) -> Image:
        _mirrors.settle(self.image)
        return self.image.share()

    def to_export(self) -> Image:
        _mirrors.settle(self.image)
        return self.image.share()

    def free(self) -> None:
        self.image.drop()


class Mirrored(Kind):
    """RGB or one plane, in memory that the driver cannot use. A mirror stands in for it."""

    def __init__(self, state: DisplayState, image: Image, keep: _Keep | None) -> None:
        super().__init__(state, image)
        self._keep = keep
        self._mirror: Mirror | None = None

    @property
    def transfer(self) -> str:
        return "copy"

    def to_attach(self) -> Image:
        if self._mirror:
            _mirrors.settle(self.image)
        else:
            self._mirror = _mirrors.of_memory(self.state.workshop, self.image)
            if self._keep:
                self._keep(self._mirror)
        return self._mirror.canvas.image.share()

    def free(self) -> None:
        if self._mirror:
            _mirrors.store_drawing(self.image)
            self._mirror.drop()
        super().free()


class Converted(Kind):
    """What is only ever sampled: a wl_buffer's plane, or a whole YUV buffer.

    Each attach paints a new stand-in, so a texture keeps its frame while the client draws the next.
    """

    @property
    def transfer(self) -> str:
        return "copy"

    def to_attach(self) -> Image:
        with closing(self._painted()) as canvas:
            return canvas.image.share()

    def to_export(self) -> Image:
        if _is_as_described(self.image):
            return super().to_export()
        # No DRM format has the channels in this order, so they are put in order in a copy.
        mirror = _copy_of(self._painted(), self.state)
        home = mirror.home.share()
        mirror.drop()
        return home

    def _painted(self) -> Canvas:
        _mirrors.settle(self.image)
        with ExitStack() as undo:
            canvas = Canvas.blank(self.state.workshop, self.image)
            undo.callback(canvas.close)
            canvas.paint(self.image)
            undo.pop_all()
        return canvas


class Drawn(Kind):
    """A real EGLImage whose pixels only GL can reach. Once it is exported, a mirror has them too.

    That is an image of a GL texture where the driver cannot export one, and on virgl any native
    buffer, since what is drawn there stays on the host.
    """

    def __init__(self, state: DisplayState, image: Image, keep: _Keep | None = None) -> None:
        super().__init__(state, image)
        self._keep = keep
        self._mirror: Mirror | None = None

    def to_export(self) -> Image:
        if self._mirror:
            _mirrors.settle(self._mirror.home)
        else:
            self._mirror = self._first_mirror()
            if self._keep:
                self._keep(self._mirror)
        return self._mirror.home.share()

    def free(self) -> None:
        if self._mirror:
            _mirrors.store_drawing(self._mirror.home)
            self._mirror.drop()
        super().free()

    def _first_mirror(self) -> Mirror:
        workshop = self.state.workshop
        if self.image.geometry is None:
            return _copy_of(Canvas(workshop, self.image), self.state)
        _mirrors.settle(self.image)
        known = _mirrors.find(workshop, self.image)
        return known or _mirrors.of_drawing(Canvas(workshop, self.image), self.image)


def of_memory(state: DisplayState, image: Image, keep: _Keep | None = None) -> Kind:
    """For an import or a native buffer. `keep` is given any mirror, to keep it with the buffer."""
    if image.handle and image.write and state.driver.is_virgl:
        return Drawn(state, image, keep)
    if image.handle and state.driver.is_software and not _llvmpipe_can_draw_into(image):
        return Mirrored(state, _without_handle(image), keep)
    if image.handle:
        return Kind(state, image)
    assert image.geometry
    if image.geometry.format.is_yuv:
        return Converted(state, image)
    return Mirrored(state, image, keep)


def of_wl_buffer(state: DisplayState, image: Image) -> Kind:
    """For a plane of a wl_buffer, which must sample right with no swizzle.

    A swizzle belongs to a texture and not to an image, and the texture is the caller's.
    """
    if image.geometry is None or (image.handle and image.swizzle == "rgba"):
        return Kind(state, image)
    format = _format_that_samples_as(image.geometry.format, image.swizzle)
    if image.handle and format is image.geometry.format:
        return Kind(state, image)
    if image.handle or format is None:
        return Converted(state, image)
    plain = whole_to_upload(replace(image.geometry, format=format), image.memories)
    image.drop()
    return Converted(state, plain)


def of_gl(state: DisplayState, image: Image) -> Kind:
    """For an image that the driver made of a texture or a renderbuffer, or for someone else."""
    driver = state.driver
    # virgl and kms_swrast claim to export these, but give a file without the pixels, or none.
    if driver.is_hardware and dmabuf_export.EXTENSION in driver.extensions:
        return Kind(state, image)
    return Drawn(state, image)


def _llvmpipe_can_draw_into(image: Image) -> bool:
    """It stores whole blocks of pixels, at aligned addresses, and crashes where it cannot."""
    assert image.geometry
    offset, stride = image.geometry.planes[0]
    in_whole_blocks = replace(
        image.geometry,
        width=math.ceil(image.geometry.width / _BLOCK_SIDE) * _BLOCK_SIDE,
        height=math.ceil(image.geometry.height / _BLOCK_SIDE) * _BLOCK_SIDE,
    )
    row_bytes, _ = in_whole_blocks.extent(0)
    is_aligned = offset % _BLOCK_ALIGNMENT == 0 and stride % _BLOCK_ALIGNMENT == 0
    return is_aligned and row_bytes <= stride and in_whole_blocks.end(0) <= image.memories[0].size


def _without_handle(image: Image) -> Image:
    """The same picture, to upload. It takes over `image`."""
    assert image.geometry
    plain = whole_to_upload(image.geometry, image.memories)
    plain.source = image.source.share() if image.source else None
    plain.write = image.write
    image.drop()
    return plain


def _copy_of(canvas: Canvas, state: DisplayState) -> Mirror:
    """A mirror of the canvas in a new buffer. It takes over the canvas."""
    try:
        buffer = native_buffer.allocate(
            state.egl.allocator, canvas.format, canvas.width, canvas.height
        )
    except EglError:
        canvas.close()
        raise
    home = native_buffer.create_image(None, buffer, {})
    buffer.drop()
    mirror = _mirrors.of_drawing(canvas, home)
    home.drop()
    return mirror


def _is_as_described(image: Image) -> bool:
    """Whether anyone who imports the image's geometry would sample what we do."""
    assert image.geometry
    format = image.geometry.format
    return format.is_yuv or image.swizzle == format.views[0].swizzle


def _format_that_samples_as(texel: Format, swizzle: str) -> Format | None:
    """A format of these texels that has the channels where `swizzle` puts them, if there is one.

    A channel that the swizzle makes 0 is one that the layout does not use, so it may hold anything.
    """
    wanted = swizzle if texel.has_alpha else swizzle[:3] + "1"
    for format in (*FORMATS, *PLANE_FORMATS):
        view = format.views[0]
        if format.is_yuv or view.texel != texel.views[0].texel:
            continue
        sampled = view.swizzle if format.has_alpha else view.swizzle[:3] + "1"
        if all(channel in (own, "0") for channel, own in zip(wanted, sampled, strict=True)):
            return format
    return None
