"""Pictures as premultiplied RGBA from 0 to 1: read from a file, resized, or made up."""

import codecs
import io
import itertools
import re
import warnings
from collections.abc import Iterable

import numpy as np
from PIL import ExifTags, Image, ImageFile, ImageOps

from compositor.base.errors import SetupError
from compositor.buffers.samples import Array
from compositor.tools.send.packing import Size
from compositor.tools.send.source import Source

# Raw pixels do not pass for these by chance. They can for the rest, such as TGA, ICO and PCX.
_UNMISTAKABLE = "PNG", "GIF", "BMP", "TIFF", "WEBP", "AVIF", "PPM", "JPEG2000", "QOI", "DDS", "PSD"
_PNG_OR_JPEG = re.compile(rb"\x89PNG\r\n\x1a\n|\xff\xd8\xff[\xc0-\xc4\xdb\xe0-\xef\xfe]")
_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".ppm", ".pgm"}
_HEADROOM = 3  # A large picture is shrunk cheaply to this many times the wanted size, then finely.


def read_picture(source: Source, start: bytes, size: Size | None, maybe_raw: bool) -> Array | None:
    """The picture at `size`, or None if `source`, which begins with `start`, holds none."""
    suffix, signed = source.path.suffix.lower(), bool(_PNG_OR_JPEG.match(start))
    named = Image.registered_extensions().get(suffix)
    likely = [kind for kind in (*_UNMISTAKABLE, named) if kind in Image.OPEN] + ["JPEG"] * signed
    image = None
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(source.file, formats=likely if maybe_raw else None)
            return _decode(image, source, size)
    except Image.DecompressionBombError as error:
        if not maybe_raw or signed or suffix in _SUFFIXES:
            raise SetupError(f"cannot read {source.name}: {error}") from None
    except Exception as error:  # Each of Pillow's decoders has its own ways to fail.
        if image and image.format == "MPEG":  # Pillow knows it, and has no decoder for it.
            return None
        if image and (image.format in likely or signed):
            raise SetupError(f"cannot read {source.name}: {error}") from None
        if signed or suffix in _SUFFIXES:
            cause = "its header is damaged"
            if start.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                cause = "it was saved as text with a byte-order mark"  # As PowerShell's > does.
            raise SetupError(f"{source.name} is not a picture, or {cause}") from None
    return None


def _decode(image: ImageFile.ImageFile, source: Source, size: Size | None) -> Array:
    deep = image.format == "PNG" and image.tile[0].args in ("RGB;16B", "RGBA;16B")
    clear = image.info.get("transparency")
    if size and image.format in ("JPEG", "MPO"):
        turned = image.getexif().get(ExifTags.Base.Orientation) in (5, 6, 7, 8)
        width, height = size[::-1] if turned else size
        image.draft(None, (width * _HEADROOM, height * _HEADROOM))
    ImageOps.exif_transpose(image, in_place=True)
    size = size or image.size
    if deep:
        # Pillow keeps only each sample's high byte. Decoding as little-endian gives the low one.
        again = Image.open(source.file)
        again.tile = [tile._replace(args=f"{again.mode};16L") for tile in again.tile]
        ImageOps.exif_transpose(again, in_place=True)
        channels = [
            np.asarray(image.getchannel(band), np.uint16) << 8 | np.asarray(again.getchannel(band))
            for band in image.getbands()
        ]
        return _from_channels(channels, 65535, clear, size)
    if image.mode.startswith(("I", "F")):
        return _from_channels(
            [np.asarray(image)] * 3, 1 if image.mode == "F" else 65535, clear, size
        )
    opaque = image.mode in ("RGB", "L") and clear is None
    rough = min(image.width, size[0] * _HEADROOM), min(image.height, size[1] * _HEADROOM)
    large = image if opaque else _to_srgb(image).convert("RGBA")
    rgba = large.resize(rough, Image.Resampling.BILINEAR).convert("RGBA")
    return _from_channels([np.asarray(band) for band in rgba.split()], 255, None, size)


def _from_channels(
    channels: list[Array], one: int, clear: int | tuple[int, ...] | None, size: Size
) -> Array:
    """Red, green, blue and perhaps alpha, from 0 to `one`. `clear` is a colour to leave out."""
    if len(channels) == 4:
        alpha = channels[3].astype(np.float32) / one
    elif clear is None:
        alpha = np.ones(channels[0].shape, np.float32)
    else:
        keyed = zip(channels, np.broadcast_to(clear, 3), strict=True)
        alpha = np.any([codes != key for codes, key in keyed], axis=0).astype(np.float32)
    colours = (codes.astype(np.float32) / one * alpha for codes in channels[:3])
    return _joined(itertools.chain(colours, [alpha]), size)


def _to_srgb(image: Image.Image) -> Image.Image:
    """Inks mean little without their profile. RGB is sent as it is."""
    if image.mode != "CMYK" or not (profile := image.info.get("icc_profile")):
        return image
    from PIL import ImageCms

    try:
        srgb = ImageCms.createProfile("sRGB")
        return (
            ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB") or image
        )
    except ImageCms.PyCMSError:
        return image


def resize(rgba: Array, size: Size) -> Array:
    if rgba.shape[1::-1] == size:
        return rgba
    return _joined((rgba[..., n] for n in range(4)), size)


def _joined(layers: Iterable[Array], size: Size) -> Array:
    """Premultiplied red, green, blue and alpha, each resized before the next is looked at."""
    images = (Image.fromarray(np.ascontiguousarray(layer, np.float32)) for layer in layers)
    rgba = np.dstack([np.asarray(image.resize(size, Image.Resampling.BICUBIC)) for image in images])
    return np.asarray(np.minimum(rgba, rgba[..., 3:]).clip(0, 1))


def test_card(width: int, height: int) -> Array:
    """Colour bars, a sweep of hues and a grey ramp. A wrong matrix, range or order is plain."""
    y, x = np.meshgrid(
        (np.arange(height) + 0.5) / height, (np.arange(width) + 0.5) / width, indexing="ij"
    )
    bars = np.array([7, 6, 3, 2, 5, 4, 1, 0])[(x * 8).astype(int)]
    bars = np.dstack([bars >> 2 & 1, bars >> 1 & 1, bars & 1]) * 0.75
    hues = np.dstack([0.5 + 0.45 * np.cos(2 * np.pi * (x - turn / 3)) for turn in range(3)])
    rgb = np.where(y[..., None] < 0.55, bars, np.where(y[..., None] < 0.8, hues, x[..., None]))
    return np.dstack([rgb, np.ones_like(x)]).astype(np.float32)
