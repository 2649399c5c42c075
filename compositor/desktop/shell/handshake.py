"""Configure, acknowledge, commit: how every kind of window agrees its state with its client."""

from collections import OrderedDict
from collections.abc import Callable

from compositor.desktop.scene.scene import Scene
from compositor.desktop.surfaces.role import Role
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource

_UNACKNOWLEDGED = 4096  # We remember at most this many configures that await acknowledgement.

State = Callable[[], None]  # What a configure said, as the function that makes it so.


class Handshake(Role):
    """The role of a window's surface. It remembers each configure until the client has answered."""

    def __init__(self, surface: WlSurfaceResource, scene: Scene) -> None:
        self.surface = surface
        self.scene = scene
        self.configured = False  # Whether a configure has been sent since the handshake began.
        self._sent: OrderedDict[int, State] = OrderedDict()  # By serial, oldest first.
        self._acknowledged: State | None = None  # It takes effect with the next commit.
        surface.role = self

    @property
    def answered(self) -> bool:
        """Whether the last configure has been acknowledged, and a commit has followed."""
        return not (self._sent or self._acknowledged)

    def begin_stall(self) -> None:
        """The surface has become a window, and gets no configure until it is committed."""
        self.surface.stalls.begin(self.surface, "configure")

    def end_stall(self) -> None:
        """It has been committed, or is no longer a window."""
        self.surface.stalls.end(self.surface, "configure")

    def new_serial(self, take_effect: State) -> int:
        """Notes a configure that is about to be sent, and returns the serial to send with it."""
        serial = self.surface.client.next_serial()
        self._sent[serial] = take_effect
        if len(self._sent) > _UNACKNOWLEDGED:
            self._sent.popitem(last=False)
        self.configured = True
        return serial

    def acknowledge(self, serial: int, refuse: Callable[[str], Exception]) -> State | None:
        """Takes a client's acknowledgement, which also disposes of every earlier configure."""
        if serial not in self._sent:
            if len(self._sent) == _UNACKNOWLEDGED:
                return None  # It may be one that we have had to forget.
            raise refuse(f"serial {serial} is not of a configure that awaits acknowledgement")
        while serial in self._sent:  # The oldest go first, so this one is the last to be taken.
            _, self._acknowledged = self._sent.popitem(last=False)
        return self._acknowledged
