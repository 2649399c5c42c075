"""wl_subcompositor: makes one surface part of another. The rules of timing are in scene.surface."""

from pywayland.protocol.wayland import WlSubcompositor, WlSubsurface

from compositor.base import limits
from compositor.desktop.scene.surface import Surface
from compositor.desktop.surfaces.role import Role
from compositor.desktop.surfaces.wl_surface import OFFSET_REQUEST_SINCE, WlSurfaceResource
from compositor.wire.resource import NewId, Quota, Resource

_ROLE = "wl_subsurface"


class Subcompositor(Resource, interface=WlSubcompositor):
    """The global, which gives a surface a parent."""

    def get_subsurface(
        self, new: NewId, surface: WlSurfaceResource, parent: WlSurfaceResource
    ) -> None:
        if not surface.can_take_role(_ROLE):
            message = f"wl_surface@{surface.id} already has a role"
            raise self.error(WlSubcompositor.error.bad_surface, message)
        ancestors = list(parent.node.lineage())
        if surface.node in ancestors:
            message = f"wl_surface@{surface.id} would be its own ancestor"
            raise self.error(WlSubcompositor.error.bad_parent, message)
        if len(ancestors) + surface.node.height_of_tree() > limits.TREE_DEPTH:
            raise self.client.over_limit(f"subsurfaces more than {limits.TREE_DEPTH} deep")
        surface.role = Subsurface(new, surface)
        surface.role_name = _ROLE
        parent.node.adopt(surface.node)


class Subsurface(Resource, Role, interface=WlSubsurface):
    """The role of a surface that is part of another: its position, its order and its timing."""

    quota = Quota("subsurfaces", limits.SUBSURFACES)

    def __init__(self, new: NewId, surface: WlSurfaceResource) -> None:
        super().__init__(new)
        self._surface = surface
        self._node = surface.node

    @property
    def shows(self) -> bool:
        return False  # It is the parent that shows it, so with none it is not shown.

    def set_position(self, x: int, y: int) -> None:
        if self._node.parent:
            self._node.parent.move_child(self._node, x, y)

    def place_above(self, sibling: WlSurfaceResource) -> None:
        self._place(sibling, above=True)

    def place_below(self, sibling: WlSurfaceResource) -> None:
        self._place(sibling, above=False)

    def set_sync(self) -> None:
        self._node.set_synchronised(True)

    def set_desync(self) -> None:
        self._node.set_synchronised(False)

    def moved_by(self, dx: int, dy: int) -> None:
        # The protocol has a subsurface ignore wl_surface.offset. It does not say that of the offset
        # that older clients give to `attach`, so that one moves it.
        if self._node.parent and self._surface.version < OFFSET_REQUEST_SINCE:
            self._node.parent.shift_child(self._node, dx, dy)

    def surface_ended(self) -> None:
        self.make_inert()

    def on_destroy(self) -> None:
        self._surface.role = None
        self._node.leave_parent()

    def _place(self, sibling: WlSurfaceResource, above: bool) -> None:
        parent: Surface | None = self._node.parent
        if parent is None:
            return
        if sibling is self._surface or parent not in (sibling.node, sibling.node.parent):
            message = f"wl_surface@{sibling.id} is neither a sibling nor the parent"
            raise self.error(WlSubsurface.error.bad_surface, message)
        parent.restack_child(self._node, sibling.node, above)
