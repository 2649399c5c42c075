"""What the page knows of formats, colour and shaders. It has no tables of its own."""

from compositor.base.data import SHADERS
from compositor.buffers.colour import Matrix, Range, Siting, yuv_codes_to_rgb
from compositor.buffers.formats import FORMATS, SAMPLED, TEXEL_BYTES, Channel, Format, Layout, View
from compositor.path.painter import SHADER_FILES
from compositor.tools.trace import Record


def tables() -> Record:
    depths = {format.depth for format in FORMATS}
    return {
        "formats": {format.name: _format(format) for format in FORMATS},
        "matrices": {matrix.value: _matrix(matrix, depths) for matrix in Matrix},
        "sitings": {siting.value: siting.position for siting in Siting},
        "shaders": {layout.name: _sources(layout) for layout in Layout},
    }


def _format(format: Format) -> Record:
    channels = {letter: _channel(channel) for letter, channel in format.channels.items()}
    images = []
    for view, letters in zip(format.views, SAMPLED[format.layout], strict=True):
        # Where the shader finds each channel that this image holds.
        components = zip(letters, "rgba", strict=True)
        holds = {letter: component for letter, component in components if letter in channels}
        images.append(_view(view) | {"holds": holds})
    return {
        "name": format.name,
        "code": format.code,
        "layout": format.layout.name,
        "isYuv": format.is_yuv,
        "isFloat": format.is_float,
        "depth": format.depth,
        "planes": [_view(view) for view in format.planes],
        "images": images,
        "channels": channels,
    }


def _channel(channel: Channel) -> Record:
    place = {"shift": channel.shift, "bits": channel.bits, "largest": channel.largest}
    return _view(channel.view) | place


def _view(view: View) -> Record:
    texel_bytes = TEXEL_BYTES[view.texel]
    return {"plane": view.plane, "texelBytes": texel_bytes, "hsub": view.hsub, "vsub": view.vsub}


def _matrix(matrix: Matrix, depths: set[int]) -> Record:
    """Its rows, by range and then by depth."""
    return {
        range.value: {depth: yuv_codes_to_rgb(matrix, range, depth) for depth in sorted(depths)}
        for range in Range
    }


def _sources(layout: Layout) -> dict[str, str]:
    """The text of each file in the layout's shader."""
    return {file: (SHADERS / file).read_text("utf-8") for file in SHADER_FILES[layout]}
