"""Brings a trace's two kinds of picture, `sample` and `still`, into the one form that the page has.

Pixels go to the page as compressed bytes and not as a PNG, because a browser takes a PNG's colour
to be straight, and ours is premultiplied. Each function raises ValueError for damaged pixels.
"""

import base64
import io
import zlib

from PIL import Image

from compositor.tools.sampling.still import MOST_BYTES, pack
from compositor.tools.trace import Record


def of_sample(record: Record, at: float) -> Record:
    result = _open_png(record["result"])
    channels = record.get("channels") or []
    if channels:
        floats = len(channels) * result.width * result.height
        _check_length("values", record["values"], 4 * floats)
    return {
        "kind": "sample",
        "at": at,
        "commit": record.get("commit"),
        "colour": record["colour"],
        "findings": [],
        "step": record["step"],
        "size": result.size,
        "rgba": pack(result.tobytes()),
        "memory": [],
        "channels": channels,
        "values": record["values"] if channels else None,
    }


def of_still(record: Record, at: float) -> Record:
    width, height = record["size"]
    _check_length("rgba", record["rgba"], 4 * width * height)
    for excerpt in record["memory"]:
        _unpack("memory", excerpt["bytes"])
    keys = "commit", "colour", "findings", "step", "size", "rgba", "memory"
    picture = {key: record[key] for key in keys}
    return picture | {"kind": "still", "at": at, "no_memory": record.get("no_memory")}


def _open_png(text: str) -> Image.Image:
    try:
        with Image.open(io.BytesIO(base64.b64decode(text)), formats=["PNG"]) as image:
            return image.convert("RGBA")
    except (ValueError, OSError, SyntaxError, Image.DecompressionBombError):
        raise ValueError("its result is not a PNG in base64") from None


def _check_length(field: str, text: str, expected: int) -> None:
    length = len(_unpack(field, text))
    if length != expected:
        raise ValueError(f"its {field} holds {length} bytes, and should hold {expected}")


def _unpack(field: str, text: str) -> bytes:
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(base64.b64decode(text, validate=True), 2 * MOST_BYTES)
    except (ValueError, zlib.error):
        raise ValueError(f"its {field} is not zlib in base64") from None
    if not unpacker.eof or unpacker.unused_data:
        raise ValueError(f"its {field} is cut short, or is too long")
    return content
