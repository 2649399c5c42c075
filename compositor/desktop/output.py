"""wl_output and xdg-output: there is one output, and surfaces are told when they are on it."""

from collections.abc import Mapping

from pywayland.protocol.wayland import WlOutput
from pywayland.protocol.xdg_output_unstable_v1 import ZxdgOutputManagerV1, ZxdgOutputV1

from compositor.base import limits
from compositor.desktop.scene.scene import Scene
from compositor.desktop.scene.surface import Surface
from compositor.wire.display import Display, Global
from compositor.wire.resource import NewId, Quota, Resource, create_inert
from compositor.wire.roster import Listed, Roster

_NAME = "WLPLANES-1"
_DESCRIPTION = "wlplanes output"
_SHARED_DONE_SINCE = 3  # From this version on, wl_output's `done` ends xdg-output's events too.


class Output:
    """The one output as clients know it. It can be unplugged, and plugged in again."""

    def __init__(self, scene: Scene, surfaces: Mapping[Surface, Resource], refresh: float) -> None:
        self.scene = scene
        self.surfaces = surfaces
        self.refresh = refresh  # In hertz.
        self.resources: Roster[OutputResource] = Roster()
        self.entered: set[Surface] = set()  # The surfaces that are on it.
        self.plugged = False
        self._global: Global | None = None

    def plug(self, display: Display) -> None:
        if not self.plugged:
            self._global = display.offer(OutputResource, self)
            self.plugged = True
            self.track_surfaces()

    def unplug(self) -> None:
        self.plugged = False
        self.track_surfaces()
        self.resources = Roster()  # What clients have bound hears no more.
        if self._global:
            self._global.remove()

    def describe_again(self) -> None:
        for resource in self.resources.all():
            resource.describe()

    def track_surfaces(self) -> None:
        """Tells each surface that has come onto the output, or has left it."""
        layout = self.scene.layout() if self.plugged else {}
        on_output = {node for node, placement in layout.items() if placement.place.box}
        for node in on_output ^ self.entered:
            if surface := self.surfaces.get(node):
                for resource in self.resources.of(surface.client):
                    surface.send("enter" if node in on_output else "leave", resource)
        self.entered = on_output


class OutputResource(Listed, interface=WlOutput, version=4):
    """A wl_output that a client has bound."""

    def __init__(self, new: NewId, output: Output) -> None:
        super().__init__(new, output.resources)
        self.output = output
        self.extensions: set[XdgOutput] = set()
        self.describe(first=True)
        for node in output.entered:
            surface = output.surfaces.get(node)
            if surface and surface.client is self.client:
                surface.send("enter", self)

    @property
    def is_current(self) -> bool:
        """False once the output that it was bound to has been unplugged."""
        return self in self.output.resources.of(self.client)

    def describe(self, first: bool = False) -> None:
        scene = self.output.scene
        subpixel = WlOutput.subpixel.unknown
        # The zeros are its position, and its size in millimetres. The words are a make and a model.
        self.send("geometry", 0, 0, 0, 0, subpixel, "wlplanes", "virtual", scene.transform)
        if first:
            self.send("name", _NAME)
            self.send("description", _DESCRIPTION)
        flags = WlOutput.mode.current | WlOutput.mode.preferred
        millihertz = round(self.output.refresh * 1000)
        self.send("mode", flags, *scene.mode, millihertz)
        self.send("scale", scene.whole_scale)
        for extension in self.extensions:
            extension.describe()
        self.send("done")


class XdgOutputManager(Resource, interface=ZxdgOutputManagerV1, version=3):
    """The global through which a client asks more about a wl_output."""

    def get_xdg_output(self, new: NewId, output: Resource) -> None:
        if isinstance(output, OutputResource):
            XdgOutput(new, output)
        else:  # It was bound just as it was unplugged.
            create_inert(ZxdgOutputV1, new)


class XdgOutput(Resource, interface=ZxdgOutputV1, version=3):
    """Tells a client the output's logical size, which wl_output does not."""

    quota = Quota("of zxdg_output_v1", limits.DUPLICATES)

    def __init__(self, new: NewId, output: OutputResource) -> None:
        super().__init__(new)
        self._output = output
        output.extensions.add(self)
        self.send("name", _NAME)
        self.send("description", _DESCRIPTION)
        self.describe()
        if self.version >= _SHARED_DONE_SINCE:
            output.send("done")

    def describe(self) -> None:
        self.send("logical_position", 0, 0)
        self.send("logical_size", *self._output.output.scene.logical_size)
        if self.version < _SHARED_DONE_SINCE:
            self.send("done")

    def on_destroy(self) -> None:
        self._output.extensions.discard(self)
