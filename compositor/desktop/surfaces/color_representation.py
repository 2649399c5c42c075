"""wp_color_representation_v1: a client says how its samples mean colour, so we need not guess.

The labels belong to the surface, not the buffer, and the surface checks them at commit.
"""

from pywayland.protocol.color_representation_v1 import (
    WpColorRepresentationManagerV1,
    WpColorRepresentationSurfaceV1,
)

from compositor.buffers.colour import ALPHA_CODES, MATRIX_CODES, RANGE_CODES, SITING_CODES, Labels
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.resource import NewId, Resource

Error = WpColorRepresentationSurfaceV1.error
_IDENTITY = WpColorRepresentationSurfaceV1.coefficients.identity.value
# The coefficients and ranges that go together. Identity, which is for RGB, has only the full range.
_PAIRS = [(_IDENTITY, WpColorRepresentationSurfaceV1.range.full.value)]
_PAIRS += [(matrix, range) for matrix in MATRIX_CODES for range in RANGE_CODES]


class ColourManager(Resource, interface=WpColorRepresentationManagerV1):
    """The global. It tells a client which labels there are, and lets it label a surface."""

    def __init__(self, new: NewId) -> None:
        super().__init__(new)
        for mode in ALPHA_CODES:
            self.send("supported_alpha_mode", mode)
        for pair in _PAIRS:
            self.send("supported_coefficients_and_ranges", *pair)
        self.send("done")

    def get_surface(self, new: NewId, surface: WlSurfaceResource) -> None:
        if surface.appearance.labels_object:
            message = f"wl_surface@{surface.id} already has a colour representation"
            raise self.error(WpColorRepresentationManagerV1.error.surface_exists, message)
        surface.appearance.labels_object = SurfaceColour(new, surface)


class SurfaceColour(Resource, interface=WpColorRepresentationSurfaceV1):
    """The object through which a client sets one surface's labels."""

    def __init__(self, new: NewId, surface: WlSurfaceResource) -> None:
        super().__init__(new)
        self._surface = surface

    def set_alpha_mode(self, mode: int) -> None:
        labels = self._labels()
        if mode not in ALPHA_CODES:
            raise self.error(Error.alpha_mode, f"alpha mode {mode} was not advertised")
        self._surface.appearance.labels = labels._replace(alpha=ALPHA_CODES[mode])

    def set_coefficients_and_range(self, coefficients: int, range: int) -> None:
        labels = self._labels()
        if (coefficients, range) not in _PAIRS:
            message = f"coefficients {coefficients} with range {range} were not advertised"
            raise self.error(Error.coefficients, message)
        self._surface.appearance.labels = labels._replace(
            matrix=MATRIX_CODES.get(coefficients),
            range=RANGE_CODES[range],
            identity=coefficients == _IDENTITY,
        )

    def set_chroma_location(self, location: int) -> None:
        labels = self._labels()
        if location not in SITING_CODES:
            raise self.error(Error.chroma_location, f"there is no chroma location {location}")
        self._surface.appearance.labels = labels._replace(siting=SITING_CODES[location])

    def on_destroy(self) -> None:
        self._surface.appearance.labels = Labels()
        self._surface.appearance.labels_object = None

    def _labels(self) -> Labels:
        if not self._surface.alive:
            raise self.error(Error.inert, "the surface was destroyed")
        return self._surface.appearance.labels
