"""wl_surface, and the objects that add to its state: regions, subsurfaces, viewports, scales."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from pywayland.protocol.color_representation_v1 import (
    WpColorRepresentationManagerV1,
    WpColorRepresentationSurfaceV1,
)
from pywayland.protocol.fractional_scale_v1 import WpFractionalScaleManagerV1, WpFractionalScaleV1
from pywayland.protocol.viewporter import WpViewport, WpViewporter
from pywayland.protocol.wayland import (
    WlCallback,
    WlRegion,
    WlSubcompositor,
    WlSubsurface,
    WlSurface,
)

from compositor.buffers.box import Box, bounding
from compositor.buffers.mapping import Mapping, Viewport, map_buffer
from compositor.desktop.scene.region import EMPTY, Region, box_at
from compositor.tools.checks.memory import BufferModel
from compositor.tools.checks.model import Model, helper

_PILE = 256  # So many unanswered frame callbacks are reported. A client that waits has one or two.
_SCALES_IN_FLIGHT = 8  # A buffer may fit any of this many of the latest preferred scales.
_SCALE_ONE = 120  # A fractional scale is sent in 120ths.


class Committed(NamedTuple):
    """What the checks of pixels need to know of one commit."""

    opaque: Region
    viewport: Viewport
    used_surface_damage: bool
    has_chroma_location: bool


class Role(Model, interface=None):
    """An object that gives a surface its purpose."""

    surface: "Surface"

    @helper
    def take(self, surface: "Surface") -> None:
        """Becomes the surface's role."""
        self.surface = surface
        surface.role = self
        if surface.was_icon:
            self.find("reused-icon", f"{surface} was a drag's icon, and is given {self}")

    @helper
    def committed(self) -> None:
        """Called once the surface has its new state."""

    def destroy(self) -> None:
        if self.surface.role is self:
            self.surface.role = None


class Surface(Model, interface=WlSurface):
    """A wl_surface. The models of the objects that add to its state write theirs here."""

    def begin(self) -> None:
        self.role: Role | None = None
        self.was_icon = False
        self.parent: Surface | None = None
        self.children: dict[Surface, tuple[int, int]] = {}  # Each with its position.
        self.viewport = Viewport()
        self.has_chroma_location = False
        self.preferred_scales: deque[int] = deque(maxlen=_SCALES_IN_FLIGHT)  # In 120ths.
        self.buffer_size: tuple[int, int] | None = None
        self.mapping: Mapping | None = None
        # The state that each commit brought, by the commit's serial. `buffers.py` takes it out when
        # the commit takes effect, which may be later, if it waits for its buffer to be drawn.
        self.commits: dict[int, Committed] = {}
        self.callbacks = 0  # How many of its frame callbacks are unanswered.
        self._opaque = EMPTY
        # The rest is what has happened since the last commit.
        self._has_attached = False
        self._attached: BufferModel | None = None
        self._used_surface_damage = False

    @helper
    def lineage(self) -> Iterator["Surface"]:
        """This surface, its parent, that one's parent, and so on."""
        surface: Surface | None = self
        while surface:
            yield surface
            surface = surface.parent

    @helper
    def extent(self) -> Box | None:
        """The box around this surface and its subsurfaces."""
        if self.mapping is None:
            return None
        boxes = [(0, 0, self.mapping.width, self.mapping.height)]
        for child, (x, y) in self.children.items():
            if box := child.extent():
                x1, y1, x2, y2 = box
                boxes.append((x1 + x, y1 + y, x2 + x, y2 + y))
        return bounding(boxes)

    def attach(self, buffer: BufferModel | None, _x: int, _y: int) -> None:
        self._has_attached = True
        self._attached = buffer

    def damage(self, *_: int) -> None:
        self._used_surface_damage = True

    def frame(self, callback: "Callback") -> None:
        callback.surface = self
        self.callbacks += 1
        if self.callbacks == _PILE:
            self.find("piled-up-callbacks", f"{self} has {_PILE} unanswered frame callbacks")

    def set_opaque_region(self, region: "RegionModel | None") -> None:
        self._opaque = region.region if region else EMPTY

    def set_buffer_scale(self, scale: int) -> None:
        self.viewport = self.viewport._replace(scale=scale)

    def set_buffer_transform(self, transform: int) -> None:
        self.viewport = self.viewport._replace(transform=transform)

    def commit(self) -> None:
        self.commits[self.peer.client.next_commit] = Committed(
            opaque=self._opaque,
            viewport=self.viewport,
            used_surface_damage=self._used_surface_damage,
            has_chroma_location=self.has_chroma_location,
        )
        self._used_surface_damage = False
        has_attached = self._has_attached
        if has_attached:
            self._take_attached()
        try:
            self.mapping = self._map()
        except ZeroDivisionError:
            return  # It has no size, and is about to be refused.
        if self.role:
            self.role.committed()
        if has_attached and self.preferred_scales:
            self._check_fractional_size()

    def destroy(self) -> None:
        if self.role:
            self.find("surface-before-role", f"{self} is destroyed before its {self.role}")
        self.buffer_size = None
        self.mapping = None
        self.leave_parent()
        for child in list(self.children):
            child.leave_parent()

    @helper
    def leave_parent(self) -> None:
        if self.parent:
            del self.parent.children[self]
            self.parent = None

    def _take_attached(self) -> None:
        buffer = self._attached
        self.buffer_size = buffer.size if buffer and not buffer.destroyed else None
        self._has_attached = False
        self._attached = None

    def _map(self) -> Mapping | None:
        if self.buffer_size is None:
            return None
        width, height = self.buffer_size
        # A y-inverted buffer gives a surface of the same size, and only the size is needed here.
        return map_buffer(width, height, False, self.viewport)

    def _check_fractional_size(self) -> None:
        """Finds a buffer that misses its size at the preferred scale, by at most a pixel a side."""
        size = self.viewport.destination
        if size is None or self.buffer_size is None or self.buffer_size == (1, 1):
            return
        # How a subsurface is rounded depends on its position, and the protocol leaves that open.
        if self.parent:
            return
        actual = _pixels_shown(self.buffer_size, self.viewport)
        # The client may not have heard of the latest scale yet, or of any.
        excused = [_at_scale(size, scale) for scale in (_SCALE_ONE, *self.preferred_scales)]
        if actual in excused:
            return
        scale = self.preferred_scales[-1]
        wanted = _at_scale(size, scale)
        if abs(actual[0] - wanted[0]) <= 1 and abs(actual[1] - wanted[1]) <= 1:
            self.find(
                "fractional-size",
                f"{self} is {size[0]}x{size[1]} at scale {scale / _SCALE_ONE:g}, "
                f"which is {wanted[0]}x{wanted[1]} pixels, but it has {actual[0]:g}x{actual[1]:g}",
            )


def _pixels_shown(buffer_size: tuple[int, int], viewport: Viewport) -> tuple[float, float]:
    """The width and height of the part of a buffer that its surface shows."""
    if viewport.source:
        _, _, width, height = viewport.source
    else:
        width, height = viewport.uncropped_size(*buffer_size)
    return width * viewport.scale, height * viewport.scale


def _at_scale(size: tuple[int, int], scale: int) -> tuple[int, int]:
    """A surface's size in pixels at a fractional scale, with halves rounded up."""
    width, height = size
    half = _SCALE_ONE // 2
    return (width * scale + half) // _SCALE_ONE, (height * scale + half) // _SCALE_ONE


class Callback(Model, interface=WlCallback):
    """A wl_callback, from either wl_surface.frame or wl_display.sync."""

    surface: Surface | None = None  # Only a frame callback has one.

    def on_done(self, _time: int) -> None:
        if self.surface:
            self.surface.callbacks -= 1


class RegionModel(Model, interface=WlRegion):
    """A wl_region, which is needed in case it becomes a surface's opaque region."""

    region = EMPTY

    def add(self, x: int, y: int, width: int, height: int) -> None:
        self.region |= Region([box_at(x, y, width, height)])

    def subtract(self, x: int, y: int, width: int, height: int) -> None:
        self.region -= Region([box_at(x, y, width, height)])


class Subcompositor(Model, interface=WlSubcompositor):
    """The global that makes one surface the child of another."""

    def get_subsurface(self, subsurface: "Subsurface", surface: Surface, parent: Surface) -> None:
        subsurface.take(surface)
        surface.leave_parent()
        if surface not in parent.lineage():  # The compositor is about to refuse a loop.
            surface.parent = parent
            parent.children[surface] = 0, 0


class Subsurface(Role, interface=WlSubsurface):
    """The role of a child surface, which is shown only while its parent is."""

    def set_position(self, x: int, y: int) -> None:
        if self.surface.parent:
            self.surface.parent.children[self.surface] = x, y
        else:
            self.find("orphaned-subsurface", f"{self} is moved, and its parent is gone")

    def place_above(self, _sibling: Surface) -> None:
        if self.surface.parent is None:
            self.find("orphaned-subsurface", f"{self} is restacked, and its parent is gone")

    place_below = place_above

    def destroy(self) -> None:
        super().destroy()
        self.surface.leave_parent()


class Extension(Model, interface=None):
    """An object that adds to the state of one surface."""

    surface: Surface


class Viewporter(Model, interface=WpViewporter):
    """The global that gives a surface a viewport."""

    def get_viewport(self, extension: Extension, surface: Surface) -> None:
        extension.surface = surface


class ViewportModel(Extension, interface=WpViewport):
    """A surface's crop, and the size that it is scaled to."""

    def set_source(self, x: float, y: float, width: float, height: float) -> None:
        source = (x, y, width, height) if width > 0 else None
        self.surface.viewport = self.surface.viewport._replace(source=source)

    def set_destination(self, width: int, height: int) -> None:
        destination = (width, height) if width > 0 else None
        self.surface.viewport = self.surface.viewport._replace(destination=destination)

    def destroy(self) -> None:
        self.surface.viewport = self.surface.viewport._replace(source=None, destination=None)


class ScaleManager(Model, interface=WpFractionalScaleManagerV1):
    """The global through which a surface asks for its preferred scale."""

    def get_fractional_scale(self, extension: Extension, surface: Surface) -> None:
        extension.surface = surface


class FractionalScale(Extension, interface=WpFractionalScaleV1):
    """The object that tells a surface of its preferred scale."""

    def on_preferred_scale(self, scale: int) -> None:
        self.surface.preferred_scales.append(scale)

    def destroy(self) -> None:
        self.surface.preferred_scales.clear()


class LabelManager(Model, interface=WpColorRepresentationManagerV1):
    """The global that gives a surface colour labels."""

    def get_surface(self, extension: Extension, surface: Surface) -> None:
        extension.surface = surface


class Labels(Extension, interface=WpColorRepresentationSurfaceV1):
    """A surface's colour labels. Only the chroma location is followed here."""

    def set_chroma_location(self, _location: int) -> None:
        self.surface.has_chroma_location = True

    def destroy(self) -> None:
        self.surface.has_chroma_location = False
