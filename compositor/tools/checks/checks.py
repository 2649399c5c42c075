"""`--check`: a sanitizer for buffers.

Each buffer is copied when it is committed, and held until another replaces it. It must be the same
when it is released, and may differ from the surface's previous buffer only where it is damaged.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from compositor.buffers.box import bounding
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Alpha
from compositor.buffers.formats import TEXEL_BYTES
from compositor.tools.checks import pixel_checks
from compositor.tools.checks.codes import CODES
from compositor.tools.snapshot import Snapshot
from compositor.wire import events
from compositor.wire.events import Events

_ERRORS_SHOWN = 10  # Of one code, for one client. The summary counts them all.
_SPARE_BUFFERS, _BUFFERS_A_SURFACE, _POOL_GROWTHS = 64, 4, 32


@dataclass
class _ClientState:
    shown: dict[int, Snapshot | None] = field(default_factory=dict)  # By surface.
    buffers: int = 0
    pool_growths: Counter[int] = field(default_factory=Counter)  # Of each live pool.
    found: Counter[str] = field(default_factory=Counter)

    @property
    def allowance(self) -> int:
        return _SPARE_BUFFERS + _BUFFERS_A_SURFACE * len(self.shown)


class Checks:
    def __init__(self, bus: Events, ignored: Collection[str]) -> None:
        self._bus, self._ignored = bus, ignored
        self.counts: Counter[str] = Counter()
        self._frame = 1  # The one being prepared.
        self._clients: dict[int, _ClientState] = defaultdict(_ClientState)
        self._checked_any = False
        self._gone: set[int] = set()
        self._held: dict[int, tuple[Buffer, Snapshot, int]] = {}
        bus.listeners.append(self._on_event)

    @property
    def errors(self) -> int:
        return sum(count for code, count in self.counts.items() if CODES[code][0] == "error")

    def sweep(self) -> None:
        """Looks now at every buffer that is still held."""
        for buffer, _, frame in list(self._held.values()):
            self._hold(buffer, Snapshot.of(buffer), frame)

    def finish(self) -> None:
        """A client that is then cut short is not to blame for how it goes."""
        self.sweep()
        self._bus.listeners.remove(self._on_event)

    def summary(self) -> str:
        numbers = {"error": self.errors, "warning": self.counts.total() - self.errors}
        totals = ", ".join(f"{n} {noun}{'s' * (n != 1)}" for noun, n in numbers.items())
        if not self._checked_any:
            totals += "; but no buffer was committed"
        codes = ", ".join(f"{code} x{count}" for code, count in sorted(self.counts.items()))
        return f"check: {totals}" + (f" ({codes})" if codes else "")

    def _on_event(self, event: events.Event) -> None:
        match event:
            case events.Create(buffer):
                self._created(buffer)
            case events.Commit():
                self._committed(event)
            case events.Release(buffer):
                self._let_go(buffer)
            case events.Destroy(buffer):
                self._let_go(buffer)
                self._clients[buffer.client].buffers -= 1
            case events.Pool():
                self._pool_changed(event)
            case events.SurfaceDestroy(client, surface):
                self._clients[client].shown.pop(surface, None)
            case events.Disconnect(client):
                self._gone.add(client)
            case events.Frame(frame):
                self._frame = frame + 1
                self._forget_the_gone()
            case events.Connect():
                self._forget_the_gone()

    def _forget_the_gone(self) -> None:
        """Not at once: a client's objects are destroyed after it has disconnected."""
        while self._gone:
            self._clients.pop(self._gone.pop(), None)

    def _created(self, buffer: Buffer) -> None:
        state, geometry = self._clients[buffer.client], buffer.geometry
        state.buffers += 1
        if state.buffers > state.allowance:
            self._find(
                "unbounded-growth", buffer, f"is one of {state.buffers} that are alive at once"
            )
        if geometry is None:
            return
        if buffer.path in ("dmabuf", "wl_drm") and not all(m.is_dmabuf for m in buffer.memories):
            self._find("memfd-as-dmabuf", buffer, "is in a plain file, which no GPU driver imports")
        if not buffer.advertised:
            pair = f"{geometry.format} with modifier {geometry.modifier:#x}"
            self._find("unadvertised-format", buffer, f"is {pair}, which was not advertised")
        for index, (plane, view) in enumerate(
            zip(geometry.planes, geometry.format.planes, strict=False)
        ):
            # One packed block holds two pixels.
            unit = TEXEL_BYTES[view.texel] // (view.hsub if index == 0 else 1)
            if geometry.maybe_linear and plane.stride % unit:
                detail = (
                    f"has stride {plane.stride} in plane {index}, whose pixels are {unit} bytes"
                )
                self._find("unaligned-stride", buffer, detail)

    def _committed(self, commit: events.Commit) -> None:
        buffer, colour, shown = commit.buffer, commit.colour, self._clients[commit.client].shown
        surface = f"wl_surface@{commit.surface}"
        if commit.destroyed_before_commit:
            message = (
                f"the buffer attached to {surface} was destroyed, so the commit removes its content"
            )
            self._report("destroyed-before-commit", commit.client, None, message)
        if commit.removes_content:
            shown[commit.surface] = None
        if buffer is None or colour is None or commit.crop is None:
            return
        self._checked_any = True
        before, after = shown.get(commit.surface), Snapshot.of(buffer)
        shown[commit.surface] = after
        self._hold(buffer, after, self._frame)
        if colour.guessed:
            guess = f"{colour.matrix.value}, {colour.range.value} range"
            self._find("guessed-colour", buffer, f"is unlabelled YUV, taken here as {guess}")
        if after is None:
            return
        if before and (
            changes := pixel_checks.undamaged_changes(before, after, commit.damage, commit.crop)
        ):
            declared = (
                f"damage {[list(box) for box in commit.damage[:4]]}"
                if commit.damage
                else "no damage"
            )
            self._find(
                "undeclared-damage", buffer, f"changes {changes} on {surface}, with {declared}"
            )
        fresh = commit.damage if before and before.kind == after.kind else [commit.crop]
        if (
            fresh
            and colour.alpha is Alpha.PREMULTIPLIED
            and not self._clients[commit.client].found["colour-above-alpha"]
            and (above := pixel_checks.colour_above_alpha(after, bounding(fresh)))
        ):
            self._find("colour-above-alpha", buffer, f"is not premultiplied: {above}")

    def _hold(self, buffer: Buffer, now: Snapshot | None, frame: int) -> None:
        self._compare(buffer, now)
        if now:
            self._held[buffer.serial] = buffer, now, frame

    def _let_go(self, buffer: Buffer) -> None:
        if buffer.serial in self._held:
            self._compare(buffer, Snapshot.of(buffer))

    def _compare(self, buffer: Buffer, now: Snapshot | None) -> None:
        if (held := self._held.pop(buffer.serial, None)) and now:
            _, committed, frame = held
            if changes := pixel_checks.rewritten(committed, now):
                detail = (
                    f"was written to after its commit for frame {frame}, before release: {changes}"
                )
                self._find("write-before-release", buffer, detail)

    def _pool_changed(self, pool: events.Pool) -> None:
        state = self._clients[pool.client]
        if pool.size == 0:
            del state.pool_growths[pool.serial]
            return
        state.pool_growths[pool.serial] += 1
        if state.pool_growths[pool.serial] > _POOL_GROWTHS:
            message = (
                f"wl_shm_pool@{pool.pool} has grown {_POOL_GROWTHS} times, to {pool.size} bytes"
            )
            self._report("unbounded-growth", pool.client, None, message)
        elif len(state.pool_growths) > state.allowance:
            message = f"{len(state.pool_growths)} wl_shm pools are alive at once"
            self._report("unbounded-growth", pool.client, None, message)

    def _find(self, code: str, buffer: Buffer, detail: str) -> None:
        geometry = buffer.geometry
        what = (
            f" ({geometry.width}x{geometry.height} {geometry.format}, {buffer.path})"
            if geometry
            else ""
        )
        self._report(code, buffer.client, buffer, f"wl_buffer@{buffer.id}{what} {detail}")

    def _report(self, code: str, client: int, buffer: Buffer | None, message: str) -> None:
        """A warning is given once a client."""
        severity, fix = CODES[code]
        found = self._clients[client].found
        found[code] += 1
        if code in self._ignored or (severity == "warning" and found[code] > 1):
            return
        self.counts[code] += 1
        if found[code] <= _ERRORS_SHOWN:
            self._bus.emit(
                events.Finding(code, severity, message, fix, client, buffer, self._frame)
            )
