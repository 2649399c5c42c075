"""How samples mean colour: matrices, ranges, chroma siting and alpha modes.

YUV keeps brightness (*luma*, Y) apart from colour (*chroma*, U and V). A buffer's bytes do not say
how to turn those back into RGB. Its client may say, and otherwise we guess. The standard that lists
the choices is ITU-T H.273.
"""

from enum import Enum
from functools import cache
from typing import NamedTuple

Row = tuple[float, float, float, float]


class Matrix(Enum):
    """The standard that says how much of luma is red, green and blue."""

    BT601 = "bt601"
    BT709 = "bt709"
    BT2020 = "bt2020"


class Range(Enum):
    """Whether black to white is 16 to 235, as in most video, or all of 0 to 255."""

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
        """Across and down: 0 is on the first luma sample of the block, 1 on the last."""
        return _POSITIONS[self]


_POSITIONS = {
    Siting.LEFT: (0.0, 0.5),
    Siting.CENTER: (0.5, 0.5),
    Siting.TOP_LEFT: (0.0, 0.0),
    Siting.TOP: (0.5, 0.0),
    Siting.BOTTOM_LEFT: (0.0, 1.0),
    Siting.BOTTOM: (0.5, 1.0),
}


class Alpha(Enum):
    """Whether the colour in a buffer has already been multiplied by its alpha."""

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
    guessed: bool = False  # Whether it is YUV whose client named no matrix.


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
        """The colour of such a buffer, with a guess for whatever is unsaid."""
        return Colour(
            matrix=self.matrix or default or guess_matrix(height),
            range=self.range or Range.LIMITED,
            siting=self.siting or Siting.LEFT,
            alpha=self.alpha if has_alpha else Alpha.PREMULTIPLIED,
            guessed=is_yuv and self.matrix is None,
        )


def guess_matrix(height: int) -> Matrix:
    """As video players do: anything taller than PAL is high definition."""
    return Matrix.BT709 if height > 576 else Matrix.BT601


# Kr and Kb: the shares of red and of blue in luma. Green has the rest.
LUMA_WEIGHTS = {
    Matrix.BT601: (0.299, 0.114),
    Matrix.BT709: (0.2126, 0.0722),
    Matrix.BT2020: (0.2627, 0.0593),
}


class CodeRange(NamedTuple):
    """The stored values that YUV uses. A *swing* is the distance from the least to the most."""

    black: int
    luma_swing: int
    neutral: int  # The chroma of any grey.
    chroma_swing: int


def code_range(range: Range, depth: int) -> CodeRange:
    """For samples of `depth` bits."""
    step = 1 << (depth - 8)
    neutral = 128 * step
    if range is Range.LIMITED:
        return CodeRange(16 * step, luma_swing=219 * step, neutral=neutral, chroma_swing=224 * step)
    largest = (1 << depth) - 1
    return CodeRange(0, luma_swing=largest, neutral=neutral, chroma_swing=largest)


@cache
def yuv_to_rgb(matrix: Matrix, range: Range, depth: int, one: float = 1) -> tuple[Row, Row, Row]:
    """The rows that take (Y, U, V, 1) to R, G and B from 0 to 1.

    Y, U and V are the stored codes divided by `one`. For a shader, that is `Format.sampled_one`.
    """
    kr, kb = LUMA_WEIGHTS[matrix]
    kg = 1 - kr - kb
    black, luma_swing, neutral, chroma_swing = code_range(range, depth)

    def row(u: float, v: float) -> Row:
        """For a colour that is all of luma, plus so much of U and of V."""
        constant = -black / luma_swing - (u + v) * neutral / chroma_swing
        return one / luma_swing, u * one / chroma_swing, v * one / chroma_swing, constant

    v_in_red = 2 * (1 - kr)
    u_in_blue = 2 * (1 - kb)
    red = row(0, v_in_red)
    green = row(-u_in_blue * kb / kg, -v_in_red * kr / kg)
    blue = row(u_in_blue, 0)
    return red, green, blue


def yuv_codes_to_rgb(matrix: Matrix, range: Range, depth: int) -> list[Row]:
    """The same rows for people: they take (Y, U, V, 1) as they are stored, and give 0 to 255."""
    rows = yuv_to_rgb(matrix, range, depth)
    return [(y * 255, u * 255, v * 255, constant * 255) for y, u, v, constant in rows]


def chroma_origin(subsampling: tuple[int, int], siting: Siting) -> tuple[float, float]:
    """The position of the first chroma sample, in pixels from the buffer's corner."""
    hsub, vsub = subsampling
    x, y = siting.position
    return 0.5 + x * (hsub - 1), 0.5 + y * (vsub - 1)
