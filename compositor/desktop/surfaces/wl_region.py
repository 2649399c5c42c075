"""wl_region: a set of rectangles that a client builds, and a surface then copies."""

from pywayland.protocol.wayland import WlRegion

from compositor.base import limits
from compositor.desktop.scene.region import EMPTY, Region, box_at
from compositor.wire.client import Client
from compositor.wire.resource import Resource


class RegionResource(Resource, interface=WlRegion):
    region = EMPTY

    def add(self, x: int, y: int, width: int, height: int) -> None:
        self._become(self.region | Region([box_at(x, y, width, height)]))

    def subtract(self, x: int, y: int, width: int, height: int) -> None:
        self._become(self.region - Region([box_at(x, y, width, height)]))

    def on_destroy(self) -> None:
        self._become(EMPTY)

    def _become(self, region: Region) -> None:
        charge_for_region(self.client, self.region, region)
        self.region = region


def charge_for_region(client: Client, before: Region | None, after: Region | None) -> None:
    client.charge(
        "rectangles in regions", len(after or ()) - len(before or ()), limits.REGION_BOXES
    )
