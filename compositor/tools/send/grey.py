"""Finds which value is white in a grey picture of more than 8 bits."""

import logging
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image

from compositor.buffers.samples import Array

_USUAL_WHITES = 255, 65535
_WHITE_IS_ZERO = 0  # One of TIFF's photometric interpretations.
_SIGNED = 2  # One of TIFF's sample formats.
_BRIGHTEST_USUAL_FLOAT = 2  # Floats may pass 1 in highlights, but not in most of a picture.

_log = logging.getLogger("wlplanes")


class Storage(NamedTuple):
    """What a file says of its grey samples."""

    bits: int = 16
    is_signed: bool = False
    white_is_zero: bool = False

    @classmethod
    def of(cls, image: Image.Image) -> "Storage":
        """Only a TIFF has a choice."""
        tags = getattr(image, "tag_v2", None)
        if tags is None:
            return cls()
        return cls(
            bits=tags.get(ExifTags.Base.BitsPerSample, (16,))[0],
            is_signed=tags.get(ExifTags.Base.SampleFormat, (1,))[0] == _SIGNED,
            white_is_zero=tags.get(ExifTags.Base.PhotometricInterpretation) == _WHITE_IS_ZERO,
        )


def grey_and_white(image: Image.Image, storage: Storage, name: str) -> tuple[Array, float]:
    """The picture's values, where black is 0, and the value of white."""
    values = np.asarray(image)
    white: float
    if image.mode == "F":
        values = np.nan_to_num(values, posinf=0, neginf=0)
        white = _white_of_floats(values, name)
    elif storage.bits == 32:
        values = values if storage.is_signed else values.view(np.uint32)
        white = _guess_white(values, name)
    else:
        white = (1 << storage.bits) - 1
    return (white - values if storage.white_is_zero else values), white


def _white_of_floats(values: Array, name: str) -> float:
    lit = values[values > 0]
    if lit.size and np.median(lit) > _BRIGHTEST_USUAL_FLOAT:
        return _guess_white(values, name)
    return 1


def _guess_white(values: Array, name: str) -> float:
    largest = float(values.max())
    white = next((usual for usual in _USUAL_WHITES if largest < usual + 1), largest)
    _log.warning(
        "%s does not say which value is white; its largest is %.10g, so white is taken to be %.10g",
        name,
        largest,
        white,
    )
    return white
