"""wp_viewporter: crops a buffer and scales it. The surface checks the result at commit."""

from pywayland.protocol.viewporter import WpViewport, WpViewporter

from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.resource import NewId, Resource


class Viewporter(Resource, interface=WpViewporter):
    def get_viewport(self, new: NewId, surface: WlSurfaceResource) -> None:
        if surface.appearance.viewport_object:
            message = f"wl_surface@{surface.id} already has a viewport"
            raise self.error(WpViewporter.error.viewport_exists, message)
        surface.appearance.viewport_object = ViewportResource(new, surface)


class ViewportResource(Resource, interface=WpViewport):
    def __init__(self, new: NewId, surface: WlSurfaceResource) -> None:
        super().__init__(new)
        self._surface = surface

    def set_source(self, x: float, y: float, width: float, height: float) -> None:
        surface, unset = self._live_surface(), x == y == width == height == -1
        if not unset and (x < 0 or y < 0 or width <= 0 or height <= 0):
            message = f"source {width}x{height} at ({x}, {y}) is negative or empty"
            raise self.error(WpViewport.error.bad_value, message)
        surface.appearance.change_viewport(source=None if unset else (x, y, width, height))

    def set_destination(self, width: int, height: int) -> None:
        surface, unset = self._live_surface(), width == height == -1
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
