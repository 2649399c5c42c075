"""Pictures as premultiplied RGBA from 0 to 1: read from a file, resized, or made up."""

import io
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from compositor.base.errors import SetupError
from compositor.buffers.samples import Array


def read_picture(path: Path, content: bytes) -> Array:
    try:
        with warnings.catch_warnings(action="ignore"):
            rgba = _decode(content)
    except UnidentifiedImageError:
        raise SetupError(f"{path} is not a picture, or its header is damaged") from None
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise SetupError(f"cannot read {path}: {error}") from None
    rgba[..., :3] *= rgba[..., 3:]
    return rgba


def _decode(content: bytes) -> Array:
    image = Image.open(io.BytesIO(content))
    deep = image.format == "PNG" and image.tile[0].args in ("RGB;16B", "RGBA;16B")
    clear = image.info.get("transparency")
    upright = ImageOps.exif_transpose(image)
    if deep:
        # Pillow keeps only each sample's high byte. Decoding as little-endian gives the low one.
        again = Image.open(io.BytesIO(content))
        again.tile = [tile._replace(args=f"{again.mode};16L") for tile in again.tile]
        codes = np.asarray(upright, np.float32) * 256 + np.asarray(ImageOps.exif_transpose(again))
    elif upright.mode.startswith("I"):
        codes = np.asarray(upright, np.float32)[..., None].repeat(3, axis=2)
    else:
        return np.asarray(_to_srgb(upright).convert("RGBA"), np.float32) / 255
    if codes.shape[2] == 3:
        codes = np.dstack(
            [codes, 65535 * np.any(codes != (-1 if clear is None else clear), axis=2)]
        )
    return np.asarray(codes / 65535, np.float32)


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


def resize(rgba: Array, size: tuple[int, int]) -> Array:
    if rgba.shape[1::-1] == size:
        return rgba
    layers = (Image.fromarray(rgba[..., n].astype(np.float32)) for n in range(4))
    resized = np.dstack(
        [np.asarray(layer.resize(size, Image.Resampling.BICUBIC)) for layer in layers]
    )
    return np.asarray(np.minimum(resized, resized[..., 3:]).clip(0, 1))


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
