"""Tells each surface the scale and transform at which its buffers would land pixel for pixel.

wl_surface can say only a whole scale. wp_fractional_scale_v1 says it in 120ths, and the client then
sizes its surface with a viewport.
"""

from pywayland.protocol.fractional_scale_v1 import WpFractionalScaleManagerV1, WpFractionalScaleV1

from compositor.desktop.scene.scene import Scene
from compositor.wire.resource import NewId, Resource

_UNSAID = 1, 0  # What a surface assumes. Some old clients die on being told, so it is not repeated.


class Preferences:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.fractional: dict[Resource, FractionalScale] = {}  # By surface.
        self._whole = scene.whole_scale, scene.transform

    def greet(self, surface: Resource) -> None:
        self._tell(surface, _UNSAID)

    def output_changed(self, surfaces: list[Resource]) -> None:
        before, self._whole = self._whole, (self.scene.whole_scale, self.scene.transform)
        for surface in surfaces:
            self._tell(surface, before)
        for extension in self.fractional.values():
            extension.tell()

    def _tell(self, surface: Resource, before: tuple[int, int]) -> None:
        for what, old, new in zip(("scale", "transform"), before, self._whole, strict=True):
            if new != old:
                surface.send(f"preferred_buffer_{what}", new)


class FractionalScaleManager(Resource, interface=WpFractionalScaleManagerV1):
    def __init__(self, new: NewId, preferences: Preferences) -> None:
        super().__init__(new)
        self._preferences = preferences

    def get_fractional_scale(self, new: NewId, surface: Resource) -> None:
        if surface in self._preferences.fractional:
            message = f"wl_surface@{surface.id} already has a fractional scale"
            raise self.error(WpFractionalScaleManagerV1.error.fractional_scale_exists, message)
        FractionalScale(new, surface, self._preferences)


class FractionalScale(Resource, interface=WpFractionalScaleV1):
    def __init__(self, new: NewId, surface: Resource, preferences: Preferences) -> None:
        super().__init__(new)
        self._surface, self._preferences, self._told = surface, preferences, 0
        preferences.fractional[surface] = self
        self.tell()

    def tell(self) -> None:
        if self._told != (scale := round(self._preferences.scene.scale * 120)):
            self._told = scale
            self.send("preferred_scale", scale)

    def on_destroy(self) -> None:
        del self._preferences.fractional[self._surface]
