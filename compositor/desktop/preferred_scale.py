"""Tells each surface the scale and transform at which its buffers would land pixel for pixel.

wl_surface can say only a whole scale. wp_fractional_scale_v1 says it in 120ths, and the client then
sizes its surface with a viewport.
"""

from typing import NamedTuple

from pywayland.protocol.fractional_scale_v1 import WpFractionalScaleManagerV1, WpFractionalScaleV1

from compositor.base.profiles import SILENT_SCALE
from compositor.desktop.scene.scene import SCALE_STEPS, Scene
from compositor.wire.resource import NewId, Resource


class _Preferred(NamedTuple):
    """What wl_surface's own events can say."""

    scale: int
    transform: int


class Preferences:
    """Keeps every surface told of the output's scale and transform."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.fractional: dict[Resource, FractionalScale] = {}  # By surface.
        self._preferred = _Preferred(scene.whole_scale, scene.transform)

    def greet(self, surface: Resource) -> None:
        """Call with each new surface, which assumes scale 1 and no transform until it is told."""
        scale, transform = self._preferred
        if scale != 1 or not surface.client.is_allowed(SILENT_SCALE):
            surface.send("preferred_buffer_scale", scale)
        if transform != 0 or surface.client.profile.tells_upright:
            surface.send("preferred_buffer_transform", transform)

    def output_changed(self, surfaces: list[Resource]) -> None:
        before = self._preferred
        self._preferred = _Preferred(self.scene.whole_scale, self.scene.transform)
        for surface in surfaces:
            self._tell(surface, before)
        for extension in self.fractional.values():
            extension.tell()

    def _tell(self, surface: Resource, before: _Preferred) -> None:
        if self._preferred.scale != before.scale:
            surface.send("preferred_buffer_scale", self._preferred.scale)
        if self._preferred.transform != before.transform:
            surface.send("preferred_buffer_transform", self._preferred.transform)


class FractionalScaleManager(Resource, interface=WpFractionalScaleManagerV1):
    """The global through which a client asks to be told a surface's exact scale."""

    def __init__(self, new: NewId, preferences: Preferences) -> None:
        super().__init__(new)
        self._preferences = preferences

    def get_fractional_scale(self, new: NewId, surface: Resource) -> None:
        if surface in self._preferences.fractional:
            message = f"wl_surface@{surface.id} already has a fractional scale"
            raise self.error(WpFractionalScaleManagerV1.error.fractional_scale_exists, message)
        FractionalScale(new, surface, self._preferences)


class FractionalScale(Resource, interface=WpFractionalScaleV1):
    """Tells one surface its scale in 120ths: at once, and whenever that changes."""

    def __init__(self, new: NewId, surface: Resource, preferences: Preferences) -> None:
        super().__init__(new)
        self._surface = surface
        self._preferences = preferences
        self._told = 0  # The scale that was last sent.
        preferences.fractional[surface] = self
        self.tell()

    def tell(self) -> None:
        scale = round(self._preferences.scene.scale * SCALE_STEPS)
        if scale != self._told:
            self._told = scale
            self.send("preferred_scale", scale)

    def on_destroy(self) -> None:
        del self._preferences.fractional[self._surface]
