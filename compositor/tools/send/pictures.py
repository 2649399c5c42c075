"""Pictures as premultiplied RGBA from 0 to 1: read from a file, resized, or made up."""

import codecs
import io
import re
import warnings
from functools import partial

import numpy as np
from PIL import ExifTags, Image, ImageFile, ImageOps

from compositor.base.errors import SetupError
from compositor.buffers.samples import Array
from compositor.tools.send.bands import Picture, bands_of
from compositor.tools.send.grey import Storage, grey_and_white
from compositor.tools.send.packing import Size
from compositor.tools.send.source import Source

# Raw pixels do not pass for these kinds by chance, as they can for TGA, ICO, PCX and others.
_UNMISTAKABLE = "PNG", "GIF", "BMP", "TIFF", "WEBP", "AVIF", "PPM", "JPEG2000", "QOI", "DDS", "PSD"
_PNG_OR_JPEG = re.compile(rb"\x89PNG\r\n\x1a\n|\xff\xd8\xff[\xc0-\xc4\xdb\xe0-\xef\xfe]")
_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".ppm", ".pgm"}
_BYTE_ORDER_MARKS = codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
_SIDEWAYS = 5, 6, 7, 8  # EXIF's orientations that swap the width and the height.
_HEADROOM = 3  # A large picture is shrunk cheaply to this many times the wanted size, then finely.
_WHITE_IN_8_BITS = 255
_WHITE_IN_16_BITS = 65535

# The test card's bars are white, yellow, cyan, green, magenta, red, blue and black.
_BARS = np.array(
    [(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)]
)
_BAR_BRIGHTNESS = 0.75
# Its parts end at these fractions of its height.
_END_OF_BARS = 0.55
_END_OF_HUES = 0.8

# The colour that a picture with no alpha calls transparent, if it has one.
_ColourKey = int | tuple[int, ...] | None


def read_picture(
    source: Source, start: bytes, size: Size | None, maybe_raw: bool
) -> Picture | None:
    """The picture at `size`, or None if `source`, which begins with `start`, holds none.

    If it may be raw frames, only the likely kinds of picture are tried.
    """
    suffix = source.path.suffix.lower()
    has_signature = bool(_PNG_OR_JPEG.match(start))
    claims_to_be_a_picture = has_signature or suffix in _SUFFIXES
    likely = _likely_kinds(suffix, has_signature)
    image = None
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(source.file, formats=likely if maybe_raw else None)
            return _decode(image, source, size)
    except Image.DecompressionBombError as error:
        if claims_to_be_a_picture or not maybe_raw:
            raise SetupError(f"cannot read {source.name}: {error}") from None
    except Exception as error:  # Each of Pillow's decoders has its own ways to fail.
        if image and image.format == "MPEG":  # Pillow knows it, and has no decoder for it.
            return None
        if image and (image.format in likely or has_signature):
            raise SetupError(f"cannot read {source.name}: {error}") from None
        if claims_to_be_a_picture:
            raise SetupError(f"{source.name} is not a picture, or {_likely_harm(start)}") from None
    return None


def _likely_kinds(suffix: str, has_signature: bool) -> list[str]:
    """Pillow's names for the kinds of picture that a file could be by more than chance."""
    named_by_suffix = Image.registered_extensions().get(suffix)
    kinds = [kind for kind in (*_UNMISTAKABLE, named_by_suffix) if kind in Image.OPEN]
    if has_signature:
        kinds.append("JPEG")
    return kinds


def _likely_harm(start: bytes) -> str:
    """What may have happened to a picture that cannot be opened."""
    if start.startswith(_BYTE_ORDER_MARKS):
        return "it was saved as text with a byte-order mark"  # PowerShell's > does that.
    return "its header is damaged"


def _decode(image: ImageFile.ImageFile, source: Source, size: Size | None) -> Picture:
    # Turning the image loads it, and its tiles are gone after that.
    is_deep_png = image.format == "PNG" and image.tile[0].args in ("RGB;16B", "RGBA;16B")
    key = image.info.get("transparency")
    storage = Storage.of(image)
    if size and image.format in ("JPEG", "MPO"):
        _shrink_while_decoding(image, size)
    ImageOps.exif_transpose(image, in_place=True)
    size = size or image.size
    if is_deep_png:
        return _from_channels(_deep_channels(image, source), _WHITE_IN_16_BITS, key, size)
    if image.mode.startswith(("I", "F")):  # It is grey, in integers or in floats.
        grey, white = grey_and_white(image, storage, source.name)
        return _from_channels([grey, grey, grey], white, key, size)
    return _from_channels(_rough_channels(image, key, size), _WHITE_IN_8_BITS, None, size)


def _shrink_while_decoding(jpeg: Image.Image, size: Size) -> None:
    width, height = size
    if jpeg.getexif().get(ExifTags.Base.Orientation) in _SIDEWAYS:
        width, height = height, width
    jpeg.draft(None, (width * _HEADROOM, height * _HEADROOM))


def _deep_channels(png: Image.Image, source: Source) -> list[Array]:
    """Pillow keeps only the high byte of 16 bits. Decoding as little-endian gives the low one."""
    again = Image.open(source.file)
    again.tile = [tile._replace(args=f"{again.mode};16L") for tile in again.tile]
    ImageOps.exif_transpose(again, in_place=True)
    channels = []
    for band in png.getbands():
        high = np.asarray(png.getchannel(band), np.uint16)
        low = np.asarray(again.getchannel(band))
        channels.append(high << 8 | low)
    return channels


def _rough_channels(image: Image.Image, key: _ColourKey, size: Size) -> list[Array]:
    """Red, green, blue and perhaps alpha in 8 bits, shrunk to at most _HEADROOM times `size`."""
    width, height = size
    rough_size = min(image.width, width * _HEADROOM), min(image.height, height * _HEADROOM)
    # Pillow copies an image even when there is nothing to change, so it is asked only if there is.
    is_ready = image.mode in ("RGBA", "RGB", "L") and key is None
    if not is_ready:
        image = _to_srgb(image).convert("RGBA")
    if rough_size != image.size:
        image = image.resize(rough_size, Image.Resampling.BILINEAR)
    channels = [np.asarray(image.getchannel(name)) for name in image.getbands()]
    return channels * 3 if image.mode == "L" else channels


def _from_channels(channels: list[Array], white: float, key: _ColourKey, size: Size) -> Picture:
    """`channels` has red, green, blue and perhaps straight alpha, each from 0 to `white`."""
    height, width = channels[0].shape
    stored = Picture((width, height), band=partial(_premultiplied, channels, white, key))
    resized = resize(stored, size)
    # A file of floats may hold any value.
    return Picture(size, band=lambda rows: resized.band(rows).clip(0, 1))


def _premultiplied(whole: list[Array], white: float, key: _ColourKey, rows: slice) -> Array:
    channels = [codes[rows] for codes in whole]
    if len(channels) == 4:
        alpha = channels[3].astype(np.float32) / white
    elif key is None:
        alpha = np.ones(channels[0].shape, np.float32)
    else:
        pairs = zip(channels, np.broadcast_to(key, 3), strict=True)
        differs_from_key = [codes != keys_code for codes, keys_code in pairs]
        alpha = np.any(differs_from_key, axis=0).astype(np.float32)
    colours = [codes.astype(np.float32) / white * alpha for codes in channels[:3]]
    return np.dstack([*colours, alpha])


def _to_srgb(image: Image.Image) -> Image.Image:
    """CMYK's inks mean little without their profile, so it is applied. RGB is sent as it is."""
    profile = image.info.get("icc_profile")
    if image.mode != "CMYK" or not profile:
        return image
    from PIL import ImageCms

    try:
        srgb = ImageCms.createProfile("sRGB")
        converted = ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB")
    except ImageCms.PyCMSError:
        return image
    return converted or image


def resize(picture: Picture, size: Size) -> Picture:
    """Pillow resizes only whole layers, so this keeps all of the result in memory."""
    if picture.size == size:
        return picture
    layers = [Image.new("F", picture.size) for _ in "RGBA"]
    for rows in bands_of(picture.size, multiple=1):
        for layer, values in zip(layers, np.moveaxis(picture.band(rows), 2, 0), strict=True):
            band = Image.fromarray(np.ascontiguousarray(values, np.float32))
            layer.paste(band, (0, rows.start))
    for index in range(len(layers)):
        layers[index] = layers[index].resize(size, Image.Resampling.BICUBIC)
    return Picture(size, band=partial(_join, layers))


def _join(layers: list[Image.Image], rows: slice) -> Array:
    box = 0, rows.start, layers[0].width, rows.stop
    rgba = np.dstack([np.asarray(layer.crop(box)) for layer in layers])
    # Bicubic filtering overshoots, and premultiplied colour must not be above its alpha.
    alpha = rgba[..., 3:]
    return np.asarray(np.minimum(rgba, alpha).clip(0, 1))


def test_card(width: int, height: int) -> Picture:
    """Colour bars, a sweep of hues and a grey ramp. A wrong matrix, range or order is plain."""
    return Picture((width, height), band=partial(_test_cards_rows, width, height))


def _test_cards_rows(width: int, height: int, rows: slice) -> Array:
    # These are the centres of the columns and of the rows, from 0 to 1.
    x = (np.arange(width) + 0.5) / width
    y = (np.arange(rows.start, rows.stop) + 0.5) / height
    bars = _BARS[(x * len(_BARS)).astype(int)] * _BAR_BRIGHTNESS
    # Red, green and blue are waves, a third of a turn apart.
    waves = [0.5 + 0.45 * np.cos(2 * np.pi * (x - thirds / 3)) for thirds in range(3)]

    # Each part is painted from the top, over the one before it.
    card = np.ones((len(y), width, 4), np.float32)
    card[:, :, :3] = x[:, None]
    card[y < _END_OF_HUES, :, :3] = np.column_stack(waves)
    card[y < _END_OF_BARS, :, :3] = bars
    return card
