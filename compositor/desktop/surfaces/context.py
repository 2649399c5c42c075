"""What the protocol modules share."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from compositor.base.settings import Settings
from compositor.desktop.scene.scene import Scene
from compositor.desktop.scene.surface import Surface
from compositor.path.hosted import ClientBuffer
from compositor.path.textures import Picture
from compositor.wire.callback import Callback
from compositor.wire.server import Server

if TYPE_CHECKING:
    from compositor.desktop.surfaces.commit import CommitQueue
    from compositor.desktop.surfaces.content import Content
    from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
    from compositor.wire.client import Client


class Context:
    def __init__(
        self,
        server: Server,
        settings: Settings,
        recognise: Callable[[int], ClientBuffer | None],
        new_picture: Callable[[int], Picture],
    ) -> None:
        self.server, self.settings, self.events = server, settings, server.events
        self.recognise, self.new_picture = recognise, new_picture
        self.scene = Scene(*settings.size, settings.scale)
        self.surfaces: dict[Surface, WlSurfaceResource] = {}
        self.pictures: dict[Surface, Picture] = {}
        self.queues: dict[Client, CommitQueue] = {}
        self.before_surface_ends: Callable[[WlSurfaceResource], None] = lambda _: None

        # What the next frame must see to.
        self.committed: dict[Content, None] = {}
        self.frame_callbacks: list[Callback] = []
