"""wl_compositor: makes surfaces, and the regions (sets of rectangles) that they then copy."""

from collections.abc import Callable

from pywayland.protocol.wayland import WlCompositor, WlRegion

from compositor.base import limits
from compositor.desktop.scene.region import EMPTY, Region, box_at
from compositor.wire.client import Client
from compositor.wire.resource import NewId, Resource


class Compositor(Resource, interface=WlCompositor, version=6):
    """The global from which a client gets its surfaces and regions."""

    def __init__(self, new: NewId, make_surface: Callable[[NewId], object]) -> None:
        super().__init__(new)
        self._make_surface = make_surface

    def create_surface(self, new: NewId) -> None:
        self._make_surface(new)

    def create_region(self, new: NewId) -> None:
        RegionResource(new)


class RegionResource(Resource, interface=WlRegion):
    """A wl_region. Each request makes a new Region, so what a surface was given never changes."""

    region = EMPTY

    def add(self, x: int, y: int, width: int, height: int) -> None:
        self._become(self.region | Region([box_at(x, y, width, height)]))

    def subtract(self, x: int, y: int, width: int, height: int) -> None:
        self._become(self.region - Region([box_at(x, y, width, height)]))

    def on_destroy(self) -> None:
        self._become(EMPTY)

    def _become(self, region: Region) -> None:
        # Each request copies all of a region's boxes, so one region has a limit of its own.
        most = limits.BOXES_IN_A_REGION
        if len(region) > most:
            raise self.client.over_limit(f"more than {most} rectangles in a region")
        charge_for_region(self.client, self.region, region)
        self.region = region


def charge_for_region(client: Client, before: Region | None, after: Region | None) -> None:
    """Counts the rectangles of `after` towards the client's limit, in place of `before`'s."""
    more = len(after or ()) - len(before or ())
    client.charge("rectangles in regions", more, limits.REGION_BOXES)
