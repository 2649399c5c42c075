"""Makes a page's pictures from what its commands have left in the scratch folder.

Most are simply the screenshot of the same name. Those in `_COMPOSED` are cut or joined from such
files. None has lettering, because fonts differ between systems and a test compares the pixels.
"""

import base64
import io
import json
import re
from functools import partial

import numpy as np
from PIL import Image

from scripts.lesson import pages

FOLDER = pages.FOLDER / "pictures"

_WIDTH = 320  # Of every buffer in the course.
_GAP = 8  # The pixels between the parts of a picture.
_FRAMES_IN_A_STRIP = 4


def names_on(page):
    return re.findall(r"!\[[^]]*\]\(pictures/([\w-]+)\.png\)", pages.read(page))


def make(name, scratch):
    if name in _COMPOSED:
        return _COMPOSED[name](scratch)
    return _open(scratch / f"{name}.png")


def _open(file):
    with Image.open(file) as image:
        return image.convert("RGB")


def _side_by_side(parts):
    width = sum(part.width + _GAP for part in parts) - _GAP
    whole = Image.new("RGB", (width, max(part.height for part in parts)), "white")
    x = 0
    for part in parts:
        whole.paste(part, (x, 0))
        x += part.width + _GAP
    return whole


def _enlarged(image, times):
    return image.resize((image.width * times, image.height * times), Image.Resampling.NEAREST)


def _close_up(screenshot, box, times, scratch):
    return _enlarged(_open(scratch / f"{screenshot}.png").crop(box), times)


def _strip(dump, scratch):
    """The left half of each of the first few buffers that were committed."""
    files = sorted((scratch / dump).glob("*.png"))[:_FRAMES_IN_A_STRIP]
    frames = [_open(file) for file in files]
    return _side_by_side([frame.crop((0, 0, _WIDTH // 2, frame.height)) for frame in frames])


def _bytes_as_grey(dump, plane, row_bytes, scratch, first=0, step=1):
    """A dumped plane with a pixel for each byte, or for every `step`-th from `first`."""
    (file,) = (scratch / dump).glob(f"000001-*.plane{plane}.raw")
    rows = np.fromfile(file, np.uint8).reshape(-1, row_bytes)
    return Image.fromarray(rows[:, first::step].copy()).convert("RGB")


def _nv12_channel(first, scratch):
    return _bytes_as_grey("nv12", 1, _WIDTH, scratch, first, step=2)


def _yuyv_channel(first, step, scratch):
    return _bytes_as_grey("yuyv", 0, 2 * _WIDTH, scratch, first, step)


def _evidence(scratch):
    """The three pictures that came with the first finding."""
    records = map(json.loads, (scratch / "impatient.jsonl").read_text().splitlines())
    evidence = next(record["evidence"] for record in records if record["event"] == "finding")
    files = [io.BytesIO(base64.b64decode(evidence[part])) for part in ("before", "after", "area")]
    return _side_by_side([_enlarged(_open(file), 3) for file in files])


_GREEN_MEETS_MAGENTA = 156, 0, 164, 3
_RIM_OF_THE_DISC = 80, 10, 160, 55

_COMPOSED = {
    "evidence": _evidence,
    "nv12-y": partial(_bytes_as_grey, "nv12", 0, _WIDTH),
    "nv12-u": partial(_nv12_channel, 0),
    "nv12-v": partial(_nv12_channel, 1),
    "sited-left": partial(_close_up, "bars", _GREEN_MEETS_MAGENTA, 32),
    "sited-center": partial(_close_up, "center", _GREEN_MEETS_MAGENTA, 32),
    "yuyv-y": partial(_yuyv_channel, 0, 2),
    "yuyv-u": partial(_yuyv_channel, 1, 4),
    "yuyv-v": partial(_yuyv_channel, 3, 4),
    "soft-rim": partial(_close_up, "premultiplied", _RIM_OF_THE_DISC, 4),
    "hard-rim": partial(_close_up, "straight", _RIM_OF_THE_DISC, 4),
    "steady": partial(_strip, "steady"),
    "flickering": partial(_strip, "flickering"),
    "stale": partial(_strip, "stale"),
    "late": partial(_strip, "late"),
}
