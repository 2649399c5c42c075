"""A format that is not in the table needs only a row."""

import numpy as np
import pytest

from compositor.buffers import formats, samples
from compositor.path.fast import wide
from tests.support import reference


def test_a_new_row_is_packed_as_ffmpeg_reads_it():
    """ffmpeg's y210le has the order YUYV, so it takes our V for U if the two are changed over."""
    row = formats.packed_422("a name that tells nothing", "TEST", "YVYU", depth=10)
    y, u, v = reference.yuv_samples("P210", 32, 8, sharp=True)
    (packed,) = samples.pack(row, {"Y": y, "U": u, "V": v})
    planar = reference.ffmpeg(packed, "y210le", (32, 8), "-pix_fmt", "yuv422p10le")
    assert planar == y.tobytes() + v.tobytes() + u.tobytes()
    unpacked = samples.unpack(row, [packed], 32, 8)
    assert all(map(np.array_equal, (unpacked[name] for name in "YUV"), (y, u, v)))


def test_a_row_says_at_which_end_of_their_fields_the_samples_are():
    high = formats.planar("new", "TEST", "YUV", (1, 1), depth=10)
    low = formats.planar("new", "TEST", "YUV", (1, 1), depth=10, low_bits=True)
    channels = dict.fromkeys("YUV", np.array([[0x301]]))
    assert (samples.pack(high, channels)[0], high.sampled_one) == (b"\x40\xc0", 65535 / 64)
    assert (samples.pack(low, channels)[0], low.sampled_one) == (b"\x01\x03", 65535)


@pytest.mark.parametrize(
    ("row", "is_taken"),
    [
        (formats.packed_422("new", "TEST", "YUYV"), True),
        (formats.packed_422("new", "TEST", "YUYV", depth=10), False),
        (formats.semi_planar("new", "TEST", "UV", (2, 1), depth=12), True),
        (formats.semi_planar("new", "TEST", "VU", (2, 1), depth=12), False),
        (formats.planar("new", "TEST", "YVU", (2, 1), depth=14, low_bits=True), True),
        (formats.planar("new", "TEST", "YUV", (2, 4)), False),
    ],
)
def test_the_fast_path_takes_only_what_its_shader_can_read(row, is_taken):
    assert wide.can_read(row) == is_taken
