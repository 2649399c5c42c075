"""The layer surfaces together: their order, the room that they leave, and their claim to keys."""

from compositor.buffers.box import Box
from compositor.desktop.scene.anchoring import Anchoring
from compositor.desktop.scene.scene import Scene
from compositor.desktop.shell.window_base import WindowKind
from compositor.wire.protocols import LayerShell, LayerSurface

Level = LayerShell.layer
Keys = LayerSurface.keyboard_interactivity


class Layered(WindowKind):
    """A layer surface's applied state. Its requests are in `layer_shell`."""

    kind_name = "layer"
    level: int = Level.background
    keys: int = Keys.none
    anchoring = Anchoring()

    @property
    def takes_keyboard(self) -> bool:
        return bool(self.keys != Keys.none)

    @property
    def claims_keyboard(self) -> bool:
        """Whether it wants the keyboard to itself, and is high enough to be given it."""
        return bool(self.keys == Keys.exclusive and self.level >= Level.top)

    def fit(self, bounds: Box) -> None:
        """Takes its place within `bounds`, and tells its client if its size has changed."""
        raise NotImplementedError


class Layers:
    """Every layer surface, mapped or not."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.all: list[Layered] = []  # Oldest first.

    def mapped(self) -> list[Layered]:
        """Those that are mapped, from bottom to top."""
        return sorted((each for each in self.all if each.mapped), key=lambda each: each.level)

    def keyboard_owner(self) -> Layered | None:
        """The one, such as a launcher or a lock screen, that no click takes the keyboard from."""
        owners = [each for each in self.mapped() if each.claims_keyboard]
        return owners[-1] if owners else None

    def arrange(self) -> None:
        """Places each layer surface, and tells the scene their order and the room that is left."""
        whole = 0, 0, *self._scene.logical_size
        free = whole
        for each in sorted(self.all, key=_turn_to_be_placed):
            ignores_zones = each.anchoring.zone < 0
            each.fit(whole if ignores_zones else free)
            if each.mapped:
                free = each.anchoring.leave_of(free)
        self._scene.work_area = free
        self._restack()

    def _restack(self) -> None:
        mapped = self.mapped()
        below = [each.window for each in mapped if each.level < Level.top]
        above = [each.window for each in mapped if each.level >= Level.top]
        # A bar gives way to a film, but a launcher that has the keys must be seen.
        over_fullscreen = [
            each.window for each in mapped if each.level == Level.overlay or each.claims_keyboard
        ]
        self._scene.set_layers(below, above, over_fullscreen)


def _turn_to_be_placed(layer: Layered) -> tuple[bool, int]:
    """Those with a zone go first, the highest nearest to the edge. The rest avoid them."""
    has_no_zone = layer.anchoring.reserved_side is None
    return has_no_zone, -layer.level
