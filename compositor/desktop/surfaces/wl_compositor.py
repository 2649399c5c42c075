"""wl_compositor: makes surfaces and regions."""

from pywayland.protocol.wayland import WlCompositor

from compositor.desktop.surfaces.context import Context
from compositor.desktop.surfaces.wl_region import RegionResource
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire.resource import NewId, Resource


# Not 6: some clients bind whatever is offered, and die on the events that it adds.
class Compositor(Resource, interface=WlCompositor, version=5):
    def __init__(self, new: NewId, context: Context) -> None:
        super().__init__(new)
        self._context = context

    def create_surface(self, new: NewId) -> None:
        WlSurfaceResource(new, self._context)

    def create_region(self, new: NewId) -> None:
        RegionResource(new)
