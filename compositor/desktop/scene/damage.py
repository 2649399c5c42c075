"""The part of the output that one frame must draw again."""

from compositor.buffers.box import Box, bounding, intersect
from compositor.desktop.scene.region import Region

_MOST_BOXES = 256  # Past this, drawing what lies between them is cheaper.
_FEW_BOXES = 8  # Up to this many, we clip boxes one by one rather than ask pixman.


class Damage:
    """One frame's damage, as boxes in the output's pixels."""

    def __init__(self, boxes: list[Box]) -> None:
        self.boxes = boxes  # They do not overlap.
        self._region: Region | None = None
        if len(boxes) > 1:
            self._region = Region(boxes)
            if len(self._region) > _MOST_BOXES:
                self._region = Region([bounding(boxes)])
            self.boxes = self._region.boxes()

    def within(self, region: Region) -> list[Box]:
        """The damaged part of a region."""
        parts = region.boxes()
        if not parts:
            return parts
        # The usual frame has one box of damage, and is quicker without pixman.
        if len(self.boxes) == 1 and len(parts) <= _FEW_BOXES:
            return [box for part in parts if (box := intersect(self.boxes[0], part))]
        self._region = self._region or Region(self.boxes)
        return self._region.boxes_within(region)
