"""How samples mean colour: the matrices of H.273, ranges, chroma siting and alpha modes."""

from enum import Enum
from functools import cache
from typing import NamedTuple

Row = tuple[float, float, float, float]


class Matrix(Enum):
    BT601 = "bt601"
    BT709 = "bt709"
    BT2020 = "bt2020"


class Range(Enum):
    LIMITED = "limited"
    FULL = "full"


class Siting(Enum):
    """Where a chroma sample lies among its luma samples, in the order of H.273's types 0 to 5."""

    LEFT = "left"
    CENTER = "center"
    TOP_LEFT = "topleft"
    TOP = "top"
    BOTTOM_LEFT = "bottomleft"
    BOTTOM = "bottom"

    @property
    def position(self) -> tuple[float, float]:
        """0 is on the first luma sample of the block, 1 on the last."""
        x = 0.0 if "left" in self.value else 0.5
        y = 0.0 if "top" in self.value else 1.0 if "bottom" in self.value else 0.5
        return x, y


class Alpha(Enum):
    PREMULTIPLIED = "premultiplied"
    OPTICAL = "optical"  # Premultiplied in linear light.
    STRAIGHT = "straight"


# As wp_color_representation_v1 numbers them.
MATRIX_CODES = {4: Matrix.BT601, 2: Matrix.BT709, 6: Matrix.BT2020}
RANGE_CODES = {1: Range.FULL, 2: Range.LIMITED}
SITING_CODES = dict(enumerate(Siting, 1))
ALPHA_CODES = dict(enumerate(Alpha))


class Colour(NamedTuple):
    """Everything needed to read a buffer's samples."""

    matrix: Matrix = Matrix.BT601
    range: Range = Range.LIMITED
    siting: Siting = Siting.LEFT
    alpha: Alpha = Alpha.PREMULTIPLIED
    guessed: bool = False


class Labels(NamedTuple):
    """What a client has said about its colour. None is unsaid."""

    matrix: Matrix | None = None
    range: Range | None = None
    siting: Siting | None = None
    alpha: Alpha = Alpha.PREMULTIPLIED
    identity: bool = False  # The client says that its samples are RGB.

    def conflict(self, is_yuv: bool) -> str | None:
        """Why these labels cannot describe such a buffer, if they cannot."""
        if is_yuv:
            return "identity coefficients are for RGB" if self.identity else None
        if self.matrix:
            return f"the {self.matrix.value} matrix is for YUV"
        return "a chroma location is for YUV" if self.siting else None

    def resolve(self, is_yuv: bool, has_alpha: bool, height: int, default: Matrix | None) -> Colour:
        return Colour(
            self.matrix or default or guess_matrix(height),
            self.range or Range.LIMITED,
            self.siting or Siting.LEFT,
            self.alpha if has_alpha else Alpha.PREMULTIPLIED,
            guessed=is_yuv and self.matrix is None,
        )


def guess_matrix(height: int) -> Matrix:
    """As video players do: anything taller than PAL is high definition."""
    return Matrix.BT709 if height > 576 else Matrix.BT601


LUMA_WEIGHTS = {  # Kr and Kb.
    Matrix.BT601: (0.299, 0.114),
    Matrix.BT709: (0.2126, 0.0722),
    Matrix.BT2020: (0.2627, 0.0593),
}


def code_range(range: Range, depth: int) -> tuple[int, int, int, int]:
    """In `depth`-bit codes: black, white less black, neutral chroma, and chroma's whole swing."""
    step = 1 << (depth - 8)
    if range is Range.LIMITED:
        return 16 * step, 219 * step, 128 * step, 224 * step
    return 0, (1 << depth) - 1, 128 * step, (1 << depth) - 1


def sampled_one(depth: int) -> float:
    """The code that a sampler reads as 1. A deep sample sits in the top of 16 bits."""
    return 255 if depth == 8 else 65535 / (1 << (16 - depth))


@cache
def yuv_to_rgb(matrix: Matrix, range: Range, depth: int) -> tuple[Row, Row, Row]:
    """The rows that take a sampled (Y, U, V, 1) to R, G and B, all from 0 to 1."""
    kr, kb = LUMA_WEIGHTS[matrix]
    kg = 1 - kr - kb
    black, luma_swing, neutral, chroma_swing = code_range(range, depth)
    one = sampled_one(depth)

    def row(u: float, v: float) -> Row:
        constant = -black / luma_swing - (u + v) * neutral / chroma_swing
        return one / luma_swing, u * one / chroma_swing, v * one / chroma_swing, constant

    red_v, blue_u = 2 * (1 - kr), 2 * (1 - kb)
    return row(0, red_v), row(-blue_u * kb / kg, -red_v * kr / kg), row(blue_u, 0)


def chroma_origin(subsampling: tuple[int, int], siting: Siting) -> tuple[float, float]:
    """The position of the first chroma sample, in pixels from the buffer's corner."""
    (hsub, vsub), (x, y) = subsampling, siting.position
    return 0.5 + x * (hsub - 1), 0.5 + y * (vsub - 1)
