"""Keeps what each surface's latest buffer held, for the fixture's `plane`.

`--check` copies every buffer at its commit, and that copy serves here too. Without it, a buffer is
read only when someone asks, or when it is about to be lost: a client may write to a buffer that is
released, and its memory goes when it is destroyed. One that is replaced before that is never read.
"""

from typing import NamedTuple
from weakref import WeakValueDictionary

from compositor.buffers.buffer import Buffer
from compositor.tools.checks.checks import Checks
from compositor.tools.snapshot import Snapshot
from compositor.wire import events

_ENDED_SURFACES = 8  # How many surfaces are remembered after they are destroyed.


class _Key(NamedTuple):
    """How a surface is known."""

    client: int
    surface: int


class _Contents:
    """The bytes of a commit: still in its buffer, or else in a copy if one could be made."""

    def __init__(self, buffer: Buffer) -> None:
        self._buffer: Buffer | None = buffer
        self._copy: Snapshot | None = None

    def read(self) -> Snapshot | None:
        return Snapshot.of(self._buffer) if self._buffer else self._copy

    def keep(self, copy: Snapshot | None) -> None:
        """From now on the buffer is not read."""
        self._buffer = None
        self._copy = copy


class _Latest(NamedTuple):
    """A surface's last commit that brought a buffer."""

    root: int
    format: str
    contents: _Contents


class LatestBuffers:
    """Follows commits. It must hear of each after the checks have."""

    def __init__(self, checks: Checks | None) -> None:
        self._checks = checks
        self._latest: dict[_Key, _Latest] = {}  # In the order of their commits.
        self._ended: set[_Key] = set()
        # Contents that are only in their buffer. They leave when no surface has them any more.
        self._uncopied: WeakValueDictionary[Buffer, _Contents] = WeakValueDictionary()

    def read(self, window: list[int] | None, surface: int | None, format: str | None) -> Snapshot:
        """The buffer last committed, of those that fit each choice that is not None.

        A window is its client's number and its surface's id, and stands for its subsurfaces too.
        """
        fitting = [
            latest.contents
            for key, latest in self._latest.items()
            if window in (None, [key.client, latest.root])
            and surface in (None, key.surface)
            and format in (None, latest.format)
        ]
        if self._latest and not fitting:
            raise ValueError(f"no surface's latest buffer fits that choice; {self.describe()}")
        snapshot = fitting[-1].read() if fitting else None
        if snapshot is None:
            raise ValueError("no buffer has been committed that the CPU can read")
        return snapshot

    def describe(self) -> str:
        """Tells a user what there is to choose from."""
        choices = (f"{key.surface} ({latest.format})" for key, latest in self._latest.items())
        return f"the surfaces are {', '.join(choices)}"

    def on_event(self, event: events.Event) -> None:
        match event:
            case events.Commit(buffer=Buffer() as buffer):
                self._on_commit(event, buffer)
            case events.Release(buffer) | events.ReleasePoint(buffer) | events.Destroy(buffer):
                if contents := self._uncopied.pop(buffer, None):
                    contents.keep(Snapshot.of(buffer))
            case events.SurfaceDestroy(client, surface):
                self._on_surface_ended(_Key(client, surface))

    def _on_commit(self, commit: events.Commit, buffer: Buffer) -> None:
        contents = _Contents(buffer)
        if self._checks:
            contents.keep(self._checks.latest_copy(commit.client, commit.surface))
        elif buffer.resource:
            contents = self._uncopied.setdefault(buffer, contents)
        else:
            # It was destroyed while its commit waited, so no event will warn of its end.
            contents.keep(Snapshot.of(buffer))

        key = _Key(commit.client, commit.surface)
        self._ended.discard(key)  # A new surface may have the id of an old one.
        self._latest.pop(key, None)  # It goes to the end of the order.
        format = buffer.geometry.format.name if buffer.geometry else "unknown"
        self._latest[key] = _Latest(commit.root, format, contents)

    def _on_surface_ended(self, key: _Key) -> None:
        if key in self._latest:
            self._ended.add(key)
        if len(self._ended) > _ENDED_SURFACES:
            oldest = next(known for known in self._latest if known in self._ended)
            self._ended.remove(oldest)
            del self._latest[oldest]
