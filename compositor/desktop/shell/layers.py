"""The layer surfaces together: their order, the room that they leave, and their claim to keys."""

from compositor.buffers.box import Box
from compositor.desktop.scene.anchoring import Anchoring
from compositor.desktop.scene.scene import Scene
from compositor.desktop.shell.window_base import WindowKind
from compositor.wire.protocols import LayerShell, LayerSurface

Level, Keys = LayerShell.layer, LayerSurface.keyboard_interactivity


class Layered(WindowKind):
    """A layer surface's applied state. Its requests are in `layer_shell`."""

    kind_name = "layer"
    level: int = Level.background
    keys: int = Keys.none
    anchoring = Anchoring()

    @property
    def takes_keyboard(self) -> bool:
        return bool(self.keys != Keys.none)

    def fit(self, bounds: Box) -> None:
        """Takes its place within these, and tells its client if its size has changed."""
        raise NotImplementedError


class Layers:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.all: list[Layered] = []  # Oldest first.

    def mapped(self) -> list[Layered]:
        """Bottom to top."""
        return sorted((each for each in self.all if each.mapped), key=lambda each: each.level)

    def keyboard_owner(self) -> Layered | None:
        """The one, such as a launcher or a lock screen, that no click takes the keyboard from."""
        owners = [e for e in self.mapped() if e.keys == Keys.exclusive and e.level >= Level.top]
        return owners[-1] if owners else None

    def arrange(self) -> None:
        """Those with a zone go first, the highest nearest to the edge. The rest avoid them."""
        scene = self._scene
        whole = free = 0, 0, *scene.logical_size
        for each in sorted(self.all, key=lambda e: (e.anchoring.reserved_side is None, -e.level)):
            each.fit(whole if each.anchoring.zone < 0 else free)
            if each.mapped:
                free = each.anchoring.leave_of(free)
        scene.work_area = free
        mapped = self.mapped()
        below = [each.window for each in mapped if each.level < Level.top]
        above = [each.window for each in mapped if each.level >= Level.top]
        # A bar gives way to a film, but a launcher that has the keys must be seen.
        over_fullscreen = [
            each.window
            for each in mapped
            if each.level == Level.overlay or (each.level, each.keys) == (Level.top, Keys.exclusive)
        ]
        scene.set_layers(below, above, over_fullscreen)
