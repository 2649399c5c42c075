"""Configure, acknowledge, commit: how every kind of window agrees its state with its client."""

from collections import deque
from collections.abc import Callable

from compositor.desktop.scene.scene import Scene
from compositor.desktop.surfaces.role import Role
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource

_UNACKNOWLEDGED = 4096

State = Callable[[], None]  # What a configure said, as the function that makes it so.


class Handshake(Role):
    def __init__(self, surface: WlSurfaceResource, scene: Scene) -> None:
        self.surface, self.scene = surface, scene
        self.configured = False
        self._sent: deque[tuple[int, State]] = deque(maxlen=_UNACKNOWLEDGED)
        self._acknowledged: State | None = None
        surface.role = self

    @property
    def answered(self) -> bool:
        """Whether the last configure has been acknowledged, and a commit has followed."""
        return not (self._sent or self._acknowledged)

    def new_serial(self, take_effect: State) -> int:
        """For a configure that is about to be sent."""
        serial = self.surface.client.next_serial()
        self._sent.append((serial, take_effect))
        self.configured = True
        return serial

    def acknowledge(self, serial: int, refuse: Callable[[str], Exception]) -> State | None:
        if all(serial != sent for sent, _ in self._sent):
            if len(self._sent) == _UNACKNOWLEDGED:
                return None  # It may be one that we have had to forget.
            raise refuse(f"serial {serial} is not of a configure that awaits acknowledgement")
        sent = -1
        while sent != serial:
            sent, self._acknowledged = self._sent.popleft()
        return self._acknowledged
