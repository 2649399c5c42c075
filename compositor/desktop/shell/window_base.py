"""xdg_surface: the handshake that toplevels and popups share.

A first commit with no buffer asks for a configure. The client acknowledges it and commits a
buffer, which maps the window. A state that we configure takes effect with the commit that follows
its acknowledgement. Committing no buffer unmaps the window, and the handshake starts again.

A window may commit a buffer before it has acknowledged anything, and `--check` reports that.
"""

from collections.abc import Iterator
from enum import IntEnum
from functools import partial

from pywayland.protocol.xdg_shell import XdgSurface

from compositor.base import limits
from compositor.buffers.box import Box
from compositor.desktop.scene.region import box_at
from compositor.desktop.scene.scene import Scene
from compositor.desktop.scene.surface import Surface
from compositor.desktop.scene.window import Window
from compositor.desktop.shell.handshake import Handshake, State
from compositor.desktop.surfaces.commit import Commit
from compositor.desktop.surfaces.wl_surface import WlSurfaceResource
from compositor.wire import events
from compositor.wire.client import ProtocolError
from compositor.wire.resource import NewId, Quota, Resource


class WindowKind(Resource):
    """A toplevel, a popup or a layer surface."""

    kind_name: str
    title = ""
    app_id = ""

    def __init__(self, new: NewId, base: Handshake) -> None:
        super().__init__(new)
        self.base = base
        self.scene = base.scene
        self.window = Window(base.surface.node)
        self.popups: list[WindowKind] = []
        self.mapped = False

    @property
    def can_configure(self) -> bool:
        return True

    @property
    def takes_keyboard(self) -> bool:
        return True

    def must_follow(self, other: Surface) -> bool:
        """As `Role.must_follow`."""
        return False

    def check(self) -> None:
        """Raises if the state about to be committed is wrong."""

    def configure(self) -> None:
        """Tells the client what we want of this window."""
        raise NotImplementedError

    def acknowledged(self, take_effect: State) -> None:
        """Called as the client acknowledges a configure, before the commit that applies it."""

    def map(self) -> None:
        """Puts it on the desktop, as it has come to have content."""
        raise NotImplementedError

    def unmap(self) -> None:
        """Takes it off the desktop. Only `hide` calls this."""
        raise NotImplementedError

    def settle(self) -> None:
        """Called after each commit of a mapped window."""

    def dismiss(self) -> None:
        """Called on a popup when its parent goes."""

    def parent_moved(self) -> None:
        """Called on a popup when its parent has moved."""

    def impose(self, size: tuple[int, int] | None, states: set[int]) -> None:
        """Configures it with a size and states of a test's choosing, as a desktop might."""
        raise ValueError(f"a {self.kind_name} cannot be configured")

    def request_close(self) -> None:
        self.dismiss()

    def place(self, x: int, y: int) -> None:
        if self.window.move_to(x, y):
            self.scene.changed()
            for popup in self.popups:
                popup.parent_moved()

    def announce(self) -> None:
        """Tells the tools that it has come, gone or been renamed."""
        event = events.Window(
            client=self.client.number,
            surface=self.base.surface.id,
            title=self.title,
            app_id=self.app_id,
            mapped=self.mapped,
            kind=self.kind_name,
        )
        self.client.events.emit(event)

    def with_popups(self) -> Iterator["WindowKind"]:
        if self.mapped:
            yield self
            for popup in self.popups:
                yield from popup.with_popups()

    def hide(self) -> None:
        """Dismisses its popups, newest first, and unmaps it."""
        for popup in self.popups[::-1]:
            popup.dismiss()
        if self.mapped:
            self.mapped = False
            self.unmap()


class XdgKind(WindowKind):
    """A toplevel or a popup: the two kinds of window that an xdg_surface can become."""

    quota = Quota("toplevels and popups", limits.WINDOWS)
    base: "WindowBase"

    def __init__(self, new: NewId, base: "WindowBase") -> None:
        super().__init__(new, base)
        self.window.framed_by_subsurfaces = True

    def on_destroy(self) -> None:
        self.hide()
        self.base.lose_kind()


class WindowBase(Resource, Handshake):
    """An xdg_surface. Its `kind` is the toplevel or the popup that it has become."""

    def __init__(
        self, new: NewId, surface: WlSurfaceResource, scene: Scene, wm_base: Resource
    ) -> None:
        super().__init__(new)
        Handshake.__init__(self, surface, scene)
        self.kind: WindowKind | None = None
        self._wm_base = wm_base
        self._frame: Box | None = None  # The window geometry, which a commit applies.
        self.committed = False  # Whether there has been a commit since the handshake began.
        self._had_buffer = False  # Whether the last commit had content.

    @property
    def shows(self) -> bool:
        return self.kind is not None and self.kind.mapped

    def wm_error(self, code: IntEnum, message: str) -> ProtocolError:
        """An error that the protocol has us send on xdg_wm_base."""
        return self._wm_base.error(code, message)

    def finish_configure(self, take_effect: State) -> None:
        """Sends the event that follows the kind's own, and that the client must acknowledge."""
        self.send("configure", self.new_serial(take_effect))

    def lose_kind(self) -> None:
        self.kind = None
        self._frame = None
        self.end_stall()
        self.start_again()

    def start_again(self) -> None:
        self.configured = False
        self.committed = False
        self._had_buffer = False
        self._acknowledged = None

    def set_window_geometry(self, x: int, y: int, width: int, height: int) -> None:
        self._require_kind()
        if width <= 0 or height <= 0:
            raise self.error(XdgSurface.error.invalid_size, f"geometry {width}x{height} is empty")
        self._frame = box_at(x, y, width, height)

    def ack_configure(self, serial: int) -> None:
        kind = self._require_kind()
        refuse = partial(self.error, XdgSurface.error.invalid_serial)
        if state := self.acknowledge(serial, refuse):
            kind.acknowledged(state)

    def configure_if_due(self) -> None:
        if self.kind and not self.configured and self.kind.can_configure:
            self.kind.configure()

    def check_attach(self) -> None:
        if self.kind is None and not self.surface.role_name:
            message = "a buffer was attached before get_toplevel or get_popup, and any configure"
            raise self.error(XdgSurface.error.unconfigured_buffer, message)

    def prepare(self, commit: Commit) -> None:
        if self.kind is None and self.surface.role_name:
            return  # The toplevel or popup was destroyed, so commits show nothing.
        kind = self._require_kind()
        kind.check()
        if not self.committed:
            self.end_stall()
        shows = commit.shape.mapping is not None and (commit.attached or self._had_buffer)
        commit.role_state = partial(self._apply, kind, shows, self._frame, self._acknowledged)
        self._acknowledged = None
        if self._had_buffer and not shows:
            self.start_again()
            return
        asks_for_configure = not self.committed and not shows
        if asks_for_configure or not self.configured:
            kind.configure()
        self._had_buffer = shows
        self.committed = True

    def must_follow(self, other: Surface) -> bool:
        return self.kind is not None and self.kind.must_follow(other)

    def moved_by(self, dx: int, dy: int) -> None:
        if self.kind and self.kind.mapped:
            self.kind.window.x += dx
            self.kind.window.y += dy
            self.scene.changed()

    def surface_ended(self) -> None:
        self.make_inert()

    def destroy(self) -> None:
        if self.kind:
            message = f"the {self.kind.interface.name} must be destroyed first"
            raise self.error(XdgSurface.error.defunct_role_object, message)
        super().destroy()

    def on_destroy(self) -> None:
        if self.kind:
            self.kind.make_inert()
        self.end_stall()  # If its toplevel or popup was refused, there is no kind to do this.
        self.surface.role = None

    def _apply(self, kind: WindowKind, shows: bool, frame: Box | None, state: State | None) -> None:
        """Called when a commit takes effect, with what `prepare` found when it was made."""
        if kind is not self.kind:
            return  # That toplevel or popup was destroyed while the commit waited.
        if frame != kind.window.declared_frame:
            kind.window.declared_frame = frame
            self.scene.changed()
        if state:
            state()
        if not shows:
            if kind.mapped:
                kind.hide()
            return
        if not kind.mapped:
            kind.map()
        kind.settle()

    def _require_kind(self) -> WindowKind:
        if self.kind is None:
            message = "this xdg_surface is not yet a toplevel or a popup"
            raise self.error(XdgSurface.error.not_constructed, message)
        return self.kind
