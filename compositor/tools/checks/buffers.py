"""A sanitizer for one client's buffers.

Each buffer is copied when it is committed, and held until another replaces it. It must be the same
when it is released, and may differ from the surface's previous buffer only where it is damaged.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box, bounding, intersect
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Alpha, Colour
from compositor.buffers.formats import TEXEL_BYTES
from compositor.buffers.mapping import Viewport, map_buffer
from compositor.buffers.memory import Memory
from compositor.tools.checks import pixel_checks
from compositor.tools.checks.evidence import evidence
from compositor.tools.checks.findings import Findings
from compositor.tools.checks.memory import BufferModel
from compositor.tools.checks.model import Peer
from compositor.tools.checks.pixel_checks import Offence
from compositor.tools.checks.surfaces import Committed, Surface
from compositor.tools.narration import describe_boxes
from compositor.tools.snapshot import Snapshot
from compositor.wire import events

_SPARE_BUFFERS, _BUFFERS_A_SURFACE, _POOL_GROWTHS = 64, 4, 32
_OPAQUE_BOXES = 64


@dataclass
class _Held:
    buffer: Buffer
    copy: Snapshot
    colour: Colour
    frame: int
    surface: int
    memories: Sequence[Memory] = field(default=())  # Kept open, once the buffer is destroyed.


class BufferChecks:
    def __init__(self, peer: Peer, findings: Findings) -> None:
        self._peer, self._findings = peer, findings
        self._shown: dict[int, tuple[int, Snapshot | None]] = {}  # By surface, with the serial.
        self._held: dict[int, _Held] = {}  # By serial.
        self._buffers = 0
        self._pool_growths: Counter[int] = Counter()  # Of each live pool.
        self.commits = self.unreadable = 0

    def sweep(self) -> None:
        """Looks now at every buffer that is still held."""
        for held in list(self._held.values()):
            self._compare(held)

    def close(self) -> None:
        for serial in list(self._held):
            self._forget(serial)

    def hear(self, event: events.Event) -> None:
        match event:
            case events.Create(buffer):
                self._created(buffer)
            case events.Commit():
                self._committed(event)
            case events.Release(buffer):
                self._let_go(buffer.serial)
            case events.Destroy(buffer):
                self._destroyed(buffer)
            case events.Pool():
                self._pool_changed(event)
            case events.SurfaceDestroy(_, surface):
                self._replace(surface)
                self._shown.pop(surface, None)

    @property
    def _allowance(self) -> int:
        return _SPARE_BUFFERS + _BUFFERS_A_SURFACE * len(self._shown)

    def _created(self, buffer: Buffer) -> None:
        self._buffers += 1
        if self._buffers > self._allowance:
            detail = f"is one of {self._buffers} that are alive at once"
            self._find("unbounded-growth", buffer, detail)
        if (geometry := buffer.geometry) is None:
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
                if buffer.path == "shm" and index == 0:
                    self._find("shm-stride", buffer, detail)

    def _committed(self, commit: events.Commit) -> None:
        buffer, colour = commit.buffer, commit.colour
        surface = self._peer.objects[commit.surface]
        assert isinstance(surface, Surface)
        state = surface.commits.pop(commit.commit)
        if commit.destroyed_before_commit:
            self._peer.find(
                "destroyed-before-commit",
                f"the buffer attached to {surface} was destroyed, so a commit removes its content",
            )
        if commit.removes_content:
            self._replace(commit.surface)
            self._shown[commit.surface] = 0, None
        if colour is None or commit.crop is None:
            return
        _, before = self._shown.get(commit.surface, (0, None))
        after = Snapshot.of(buffer) if buffer else before
        format = after.geometry.format if after else None
        if state.has_chroma_location and format and format.is_yuv and format.subsampling != (2, 2):
            self._peer.find(
                "chroma-location", f"{surface} has a chroma location and shows {format}"
            )
        if buffer is None:
            return
        self.commits += 1
        self._replace(commit.surface)
        self._shown[commit.surface] = buffer.serial, after
        if colour.guessed:
            guess = f"{colour.matrix.value}, {colour.range.value} range"
            self._find("guessed-colour", buffer, f"is unlabelled YUV, taken here as {guess}")
        if after is None:
            self.unreadable += 1
            return
        if held := self._held.get(buffer.serial):
            self._compare(held, after)
        self._held[buffer.serial] = _Held(
            buffer, after, colour, self._findings.frame, commit.surface
        )
        self._check_pool(buffer)
        self._check_pixels(commit, state, before, after)

    def _check_pool(self, buffer: Buffer) -> None:
        model = self._peer.objects.get(buffer.id)
        if isinstance(model, BufferModel) and model.pool_size:
            if (size := buffer.memories[0].size) < model.pool_size:
                detail = f"is in a pool of {model.pool_size} bytes, whose file has {size}"
                self._find("pool-past-file", buffer, detail)
            model.pool_size = 0

    def _check_pixels(
        self, commit: events.Commit, state: Committed, before: Snapshot | None, after: Snapshot
    ) -> None:
        buffer, colour, crop, damage = commit.buffer, commit.colour, commit.crop, commit.damage
        assert buffer
        assert colour
        assert crop

        def report(code: str, offence: Offence | None, lead: str, tail: str = "") -> None:
            if offence:
                pictures = partial(evidence, before, after, offence.pixels, colour)
                self._find(code, buffer, f"{lead} {offence.words}{tail}", pictures)

        if before and (changes := pixel_checks.undamaged_changes(before, after, damage, crop)):
            tail = f" on wl_surface@{commit.surface}, with "
            tail += f"damage {describe_boxes(damage)}" if damage else "no damage"
            if state.used_surface_damage and state.viewport != Viewport():
                tail += (
                    "; wl_surface.damage is in the surface's coordinates, which a scale, transform"
                    " or viewport sets apart from the buffer's, so use damage_buffer"
                )
            report("undeclared-damage", changes, "changes", tail)
        wanted = partial(self._findings.wanted, client=commit.client)
        fresh = damage if before and before.kind == after.kind else [crop]
        if fresh and colour.alpha is Alpha.PREMULTIPLIED and wanted("colour-above-alpha"):
            above = pixel_checks.colour_above_alpha(after, bounding(fresh))
            report("colour-above-alpha", above, "is not premultiplied:")
        if 0 < len(state.opaque) <= _OPAQUE_BOXES and wanted("translucent-opaque-region"):
            clear = pixel_checks.translucent(after, _opaque_pixels(buffer, after, state))
            report("translucent-opaque-region", clear, "is declared opaque over")

    def _destroyed(self, buffer: Buffer) -> None:
        """A buffer that is still on show gets no release now, so its memory must be left alone."""
        self._buffers -= 1
        held = self._held.get(buffer.serial)
        if held and self._shown.get(held.surface, (0,))[0] == buffer.serial:
            held.memories = [memory.share() for memory in buffer.memories]
            self._compare(held)
        else:
            self._let_go(buffer.serial)

    def _replace(self, surface: int) -> None:
        serial, _ = self._shown.get(surface, (0, None))
        if serial in self._held and self._held[serial].memories:
            self._let_go(serial)

    def _let_go(self, serial: int) -> None:
        if held := self._held.get(serial):
            self._compare(held)
            self._forget(serial)

    def _forget(self, serial: int) -> None:
        if held := self._held.pop(serial, None):
            for memory in held.memories:
                memory.drop()

    def _compare(self, held: _Held, now: Snapshot | None = None) -> None:
        buffer, committed = held.buffer, held.copy
        when = f"after its commit for frame {held.frame}, "
        when += "while it was destroyed but still shown" if held.memories else "before release"
        memories = held.memories or buffer.memories
        try:
            for index, memory in enumerate(memories):
                memory.require(committed.geometry.end(index))
        except BufferReadError as error:
            self._find("truncated-buffer", buffer, f"was cut short {when}: {error}")
            self._forget(buffer.serial)
            return
        now = now or Snapshot.read(committed.geometry, memories)
        if now and (changes := pixel_checks.rewritten(committed, now)):
            held.copy = now
            pictures = partial(evidence, committed, now, changes.pixels, held.colour)
            detail = f"was written to {when}: {changes.words}"
            self._find("write-before-release", buffer, detail, pictures)

    def _pool_changed(self, pool: events.Pool) -> None:
        growths = self._pool_growths
        if pool.size == 0:
            del growths[pool.serial]
            return
        growths[pool.serial] += 1
        if growths[pool.serial] > _POOL_GROWTHS:
            message = f"has grown {_POOL_GROWTHS} times, to {pool.size} bytes"
            self._peer.find("unbounded-growth", f"wl_shm_pool@{pool.pool} {message}")
        elif len(growths) > self._allowance:
            self._peer.find("unbounded-growth", f"{len(growths)} wl_shm pools are alive at once")

    def _find(
        self,
        code: str,
        buffer: Buffer,
        detail: str,
        pictures: "partial[dict[str, str]] | None" = None,
    ) -> None:
        name, geometry = f"wl_buffer@{buffer.id}", buffer.geometry
        if geometry:
            name += f" ({geometry.width}x{geometry.height} {geometry.format}, {buffer.path})"
        self._findings.add(code, buffer.client, f"{name} {detail}", buffer, pictures)


def _opaque_pixels(buffer: Buffer, snapshot: Snapshot, state: Committed) -> list[Box]:
    """The pixels that are shown and lie wholly in the opaque region."""
    size = snapshot.geometry.width, snapshot.geometry.height
    mapping = map_buffer(*size, buffer.y_inverted, state.viewport)
    boxes = []
    for box in state.opaque.boxes():
        x1, y1, x2, y2 = (round(edge, 3) for edge in mapping.to_buffer.apply(box))
        inner = math.ceil(x1), math.ceil(y1), math.floor(x2), math.floor(y2)
        if shown := intersect(inner, mapping.crop):
            boxes.append(shown)
    return boxes
