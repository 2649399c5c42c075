"""Knows the files that only a decoder can show, by how they begin.

Each signature is long enough that raw pixels, even of one flat colour, do not pass for it.
"""

import re
import shlex

from compositor.tools.send.source import Source

START_BYTES = 16  # No signature is longer.

_START_CODE = rb"\0\0\0?\x01"  # H.264 and H.265 put this before each of their units.
_SIGNATURES = {
    "MP4 and its kin": rb"\0\0..ftyp",
    "Matroska": rb"\x1a\x45\xdf\xa3",
    "AVI": rb"RIFF....AVI ",
    "Ogg": rb"OggS\0",
    "FLV": rb"FLV\x01",
    "IVF": rb"DKIF\0",
    "WMV": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "MXF": rb"\x06\x0e\x2b\x34\x02\x05",
    "NUT": rb"nut/multimedia",
    # A first packet with the table of programs or of services, perhaps after a time stamp.
    "MPEG-TS": rb"(....)?\x47\x40(\0[\x10-\x1f]\0\0|\x11[\x10-\x1f]\0\x42)",
    "MPEG-PS and MPEG video": rb"\0\0\x01(?P<code>[\xb0\xb3\xba])(?!\0\0\x01(?P=code))",
    # Perhaps a delimiter, and then the stream's parameters. H.264's begin with its profile.
    "H.264": rb"(%b\x09.)?%b[\x27\x47\x67][\x2c\x42\x4d\x58\x64\x6e\x7a\xf4]"
    % ((_START_CODE,) * 2),
    "H.265": rb"(%b\x46\x01.)?%b\x40\x01\x0c" % ((_START_CODE,) * 2),
    "OpenEXR": rb"\x76\x2f\x31\x01\x02",
    "DPX": rb"(SDPX|XPDS)....V\d\.\d",
}


def needs_a_decoder(start: bytes) -> bool:
    return any(re.match(signature, start, re.DOTALL) for signature in _SIGNATURES.values())


def through_ffmpeg(source: Source) -> str:
    """A command that plays what only ffmpeg can decode."""
    can_be_typed = not source.is_stdin and str(source.path).isprintable()
    file = shlex.quote(str(source.path)) if can_be_typed else "FILE"
    return (
        f"`ffmpeg -v error -i {file} -pix_fmt yuv420p -f yuv4mpegpipe - "
        "| wlplanes send --format YUV420 --fps clip -`"
    )
