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
    WlPointer,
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

_PILE = 256  # Of frame callbacks. A client that waits for them has one or two.
_SCALES_IN_FLIGHT = 8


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
        self.surface, surface.role = surface, self
        if surface.was_icon:
            self.find("reused-icon", f"{surface} was a drag's icon, and is given {self}")

    @property
    def shows(self) -> bool:
        """Whether the surface is mapped, given that it has a buffer."""
        return True

    @helper
    def committed(self) -> None:
        """Called once the surface has its new state."""

    def destroy(self) -> None:
        if self.surface.role is self:
            self.surface.role = None


class Surface(Model, interface=WlSurface):
    def begin(self) -> None:
        self.role: Role | None = None
        self.follows_pointer = False  # It is a cursor or a drag icon, which have no role object.
        self.was_icon = False
        self.parent: Surface | None = None
        self.children: dict[Surface, tuple[int, int]] = {}
        self.viewport = Viewport()
        self.has_chroma_location = False
        self.preferred_scales: deque[int] = deque(maxlen=_SCALES_IN_FLIGHT)  # In 120ths.
        self.buffer_size: tuple[int, int] | None = None
        self.mapping: Mapping | None = None
        # By serial, until the compositor takes each up. It may first wait for a buffer to be drawn.
        self.commits: dict[int, Committed] = {}
        self.callbacks = 0
        self.was_kept_waiting = False
        self._new_callbacks: list[Callback] = []
        self._attached: list[BufferModel | None] = []
        self._opaque, self._used_surface_damage = EMPTY, False

    @property
    def shown(self) -> bool:
        has_purpose = self.role.shows if self.role else self.follows_pointer
        return has_purpose and self.buffer_size is not None

    @helper
    def lineage(self) -> Iterator["Surface"]:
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
                boxes.append((box[0] + x, box[1] + y, box[2] + x, box[3] + y))
        return bounding(boxes)

    def attach(self, buffer: BufferModel | None, _x: int, _y: int) -> None:
        self._attached = [buffer]

    def damage(self, *_: int) -> None:
        self._used_surface_damage = True

    def frame(self, callback: "Callback") -> None:
        callback.surface = self
        self._new_callbacks.append(callback)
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
        attached, self._attached = self._attached, []
        for buffer in attached:
            self.buffer_size = buffer.size if buffer and not buffer.destroyed else None
        try:
            self.mapping = self.buffer_size and map_buffer(*self.buffer_size, False, self.viewport)
        except ZeroDivisionError:
            return  # It has no size, and is about to be refused.
        if self.role:
            self.role.committed()
        while self._new_callbacks:
            self._new_callbacks.pop().committed_unmapped = not self.shown
        if attached and self.preferred_scales:
            self._check_fractional_size()

    def destroy(self) -> None:
        if self.role:
            self.find("surface-before-role", f"{self} is destroyed before its {self.role}")
        self.buffer_size = self.mapping = None
        self.leave_parent()
        for child in list(self.children):
            child.leave_parent()

    @helper
    def leave_parent(self) -> None:
        if self.parent:
            del self.parent.children[self]
            self.parent = None

    def _check_fractional_size(self) -> None:
        size, viewport = self.viewport.destination, self.viewport
        # How a subsurface is rounded depends on its position, and the protocol leaves that open.
        if size is None or self.parent or self.buffer_size in (None, (1, 1)):
            return
        assert self.buffer_size
        source = viewport.source[2:] if viewport.source else None
        shown = source or viewport.uncropped_size(*self.buffer_size)
        actual = [side * viewport.scale for side in shown]
        # The client may not have heard of the latest scale yet, or of any.
        fits = [[(side * n + 60) // 120 for side in size] for n in (120, *self.preferred_scales)]
        wanted = fits[-1]
        if actual not in fits and all(abs(a - b) <= 1 for a, b in zip(actual, wanted, strict=True)):
            self.find(
                "fractional-size",
                f"{self} is {size[0]}x{size[1]} at scale {self.preferred_scales[-1] / 120:g}, "
                f"which is {wanted[0]}x{wanted[1]} pixels, but it has {actual[0]:g}x{actual[1]:g}",
            )


class Callback(Model, interface=WlCallback):
    surface: Surface | None = None  # If it is a frame callback.
    committed_unmapped = False

    def on_done(self, _time: int) -> None:
        if self.surface:
            self.surface.callbacks -= 1


class RegionModel(Model, interface=WlRegion):
    region = EMPTY

    def add(self, x: int, y: int, width: int, height: int) -> None:
        self.region |= Region([box_at(x, y, width, height)])

    def subtract(self, x: int, y: int, width: int, height: int) -> None:
        self.region -= Region([box_at(x, y, width, height)])


class Subcompositor(Model, interface=WlSubcompositor):
    def get_subsurface(self, subsurface: "Subsurface", surface: Surface, parent: Surface) -> None:
        subsurface.take(surface)
        surface.leave_parent()
        if surface not in parent.lineage():
            surface.parent, parent.children[surface] = parent, (0, 0)


class Subsurface(Role, interface=WlSubsurface):
    @property
    def shows(self) -> bool:
        return bool(self.surface.parent and self.surface.parent.shown)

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


class Pointer(Model, interface=WlPointer):
    def set_cursor(self, _serial: int, surface: Surface | None, _x: int, _y: int) -> None:
        if surface:
            surface.follows_pointer = True


class Extension(Model, interface=None):
    surface: Surface


class Viewporter(Model, interface=WpViewporter):
    def get_viewport(self, extension: Extension, surface: Surface) -> None:
        extension.surface = surface


class ViewportModel(Extension, interface=WpViewport):
    def set_source(self, x: float, y: float, width: float, height: float) -> None:
        source = (x, y, width, height) if width > 0 else None
        self.surface.viewport = self.surface.viewport._replace(source=source)

    def set_destination(self, width: int, height: int) -> None:
        destination = (width, height) if width > 0 else None
        self.surface.viewport = self.surface.viewport._replace(destination=destination)

    def destroy(self) -> None:
        self.surface.viewport = self.surface.viewport._replace(source=None, destination=None)


class ScaleManager(Model, interface=WpFractionalScaleManagerV1):
    def get_fractional_scale(self, extension: Extension, surface: Surface) -> None:
        extension.surface = surface


class FractionalScale(Extension, interface=WpFractionalScaleV1):
    def on_preferred_scale(self, scale: int) -> None:
        self.surface.preferred_scales.append(scale)

    def destroy(self) -> None:
        self.surface.preferred_scales.clear()


class LabelManager(Model, interface=WpColorRepresentationManagerV1):
    def get_surface(self, extension: Extension, surface: Surface) -> None:
        extension.surface = surface


class Labels(Extension, interface=WpColorRepresentationSurfaceV1):
    def set_chroma_location(self, _location: int) -> None:
        self.surface.has_chroma_location = True

    def destroy(self) -> None:
        self.surface.has_chroma_location = False
