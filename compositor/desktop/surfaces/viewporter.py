"""wp_viewporter: crops a buffer and scales it. The surface checks the result at commit."""

from pywayland.protocol.viewporter import WpViewport, WpViewporter

from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.resource import NewId, Resource

_UNSET = -1  # A request with this for every argument takes its setting away.


class Viewporter(Resource, interface=WpViewporter):
    """The global, which gives a surface at most one viewport."""

    def get_viewport(self, new: NewId, surface: WlSurfaceResource) -> None:
        if surface.appearance.viewport_object:
            message = f"wl_surface@{surface.id} already has a viewport"
            raise self.error(WpViewporter.error.viewport_exists, message)
        surface.appearance.viewport_object = ViewportResource(new, surface)


class ViewportResource(Resource, interface=WpViewport):
    """Sets which part of a buffer shows (the source), and at what size (the destination)."""

    def __init__(self, new: NewId, surface: WlSurfaceResource) -> None:
        super().__init__(new)
        self._surface = surface

    def set_source(self, x: float, y: float, width: float, height: float) -> None:
        surface = self._live_surface()
        unset = x == y == width == height == _UNSET
        if not unset and (x < 0 or y < 0 or width <= 0 or height <= 0):
            message = f"source {width}x{height} at ({x}, {y}) is negative or empty"
            raise self.error(WpViewport.error.bad_value, message)
        surface.appearance.change_viewport(source=None if unset else (x, y, width, height))

    def set_destination(self, width: int, height: int) -> None:
        surface = self._live_surface()
        unset = width == height == _UNSET
        if not unset and (width <= 0 or height <= 0):
            raise self.error(WpViewport.error.bad_value, f"destination {width}x{height} is empty")
        surface.appearance.change_viewport(destination=None if unset else (width, height))

    def on_destroy(self) -> None:
        self._surface.appearance.change_viewport(source=None, destination=None)
        self._surface.appearance.viewport_object = None

    def _live_surface(self) -> WlSurfaceResource:
        if not self._surface.alive:
            raise self.error(WpViewport.error.no_surface, "the surface was destroyed")
        return self._surface
