"""What the protocol modules share."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from compositor.client_buffer import ClientBuffer
from compositor.render.picture import Picture
from compositor.scene.scene import Scene
from compositor.scene.surface import Surface
from compositor.settings import Settings
from compositor.wire.callback import Callback
from compositor.wire.server import Server

if TYPE_CHECKING:
    from compositor.frontend.commit import CommitQueue
    from compositor.frontend.content import Content
    from compositor.frontend.wl_surface import WlSurfaceResource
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
