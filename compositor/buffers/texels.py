"""The few kinds of texel that every format is made of.

A *texel* is one element of a picture as GL stores it: a little-endian word, cut into *fields* of so
many bits. GL calls the fields r, g, b and a, whatever a format puts in them.
"""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Texel:
    """One kind of texel. Its fields are listed from the word's highest bits to its lowest."""

    name: str  # That of the DRM format which has just these fields.
    fields: str
    bits: tuple[int, ...]
    is_float: bool = False

    @cached_property
    def bytes(self) -> int:
        return sum(self.bits) // 8

    def bits_of(self, field: str) -> int:
        return self.bits[self.fields.index(field)]

    def shift_of(self, field: str) -> int:
        """How many bits lie below the field."""
        return sum(self.bits[self.fields.index(field) + 1 :])


TEXELS = {
    texel.name: texel
    for texel in (
        Texel("R8", "r", (8,)),
        Texel("GR88", "gr", (8, 8)),
        Texel("R16", "r", (16,)),
        Texel("GR1616", "gr", (16, 16)),
        Texel("RGB565", "rgb", (5, 6, 5)),
        Texel("RGBA4444", "rgba", (4, 4, 4, 4)),
        Texel("RGBA5551", "rgba", (5, 5, 5, 1)),
        Texel("ARGB1555", "argb", (1, 5, 5, 5)),
        Texel("BGR888", "bgr", (8, 8, 8)),
        Texel("ARGB8888", "argb", (8, 8, 8, 8)),
        Texel("ABGR2101010", "abgr", (2, 10, 10, 10)),
        Texel("RGBA1010102", "rgba", (10, 10, 10, 2)),
        Texel("ABGR16161616", "abgr", (16, 16, 16, 16)),
        Texel("ABGR16161616F", "abgr", (16, 16, 16, 16), is_float=True),
    )
}
