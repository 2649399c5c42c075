"""A sanitizer for one client's buffers.

Each buffer is copied when it is committed, and held until another replaces it. It must be the same
when it is released, and may differ from the surface's previous buffer only where it is damaged.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from compositor.base.errors import BufferReadError
from compositor.buffers.box import Box, bounding, intersect
from compositor.buffers.buffer import Buffer
from compositor.buffers.colour import Alpha, Colour
from compositor.buffers.formats import TEXEL_BYTES, Format
from compositor.buffers.geometry import Geometry
from compositor.buffers.mapping import Viewport, map_buffer
from compositor.buffers.memory import Memory
from compositor.tools.checks import pixel_checks, planes
from compositor.tools.checks.evidence import evidence
from compositor.tools.checks.findings import DrawEvidence, Findings
from compositor.tools.checks.memory import BufferModel
from compositor.tools.checks.model import Peer
from compositor.tools.checks.piles import Piles
from compositor.tools.checks.pixel_checks import Offence
from compositor.tools.checks.surfaces import Committed, Surface
from compositor.tools.narration import describe_boxes
from compositor.tools.snapshot import Snapshot
from compositor.wire import events

_OPAQUE_BOXES = 64  # An opaque region with more boxes than this is not checked.


@dataclass
class _Held:
    """A buffer that is committed and not yet released, so that its client must not change it."""

    buffer: Buffer
    copy: Snapshot
    colour: Colour
    frame: int  # The one that it was committed for.
    surface: int
    # Empty until the buffer is destroyed while it is shown. Then these keep its memory open.
    memories: Sequence[Memory] = ()


class _Shown(NamedTuple):
    """A surface's latest buffer."""

    serial: int
    copy: Snapshot | None  # None if its pixels cannot be read.


_NOTHING = _Shown(serial=0, copy=None)


class _Update(NamedTuple):
    """A commit of a buffer that can be read, with all that the checks of its pixels need."""

    surface: int
    state: Committed
    buffer: Buffer
    colour: Colour
    crop: Box
    damage: Sequence[Box]
    before: Snapshot | None  # The surface's previous buffer.
    after: Snapshot

    @property
    def is_like_before(self) -> bool:
        """Whether the previous buffer could be read, and had the same format and size."""
        return self.before is not None and self.before.kind == self.after.kind


class BufferChecks:
    """Follows one client's buffers and pools through the compositor's events."""

    def __init__(self, peer: Peer, findings: Findings) -> None:
        self._peer = peer
        self._findings = findings
        self._shown: dict[int, _Shown] = {}  # By the surface's id.
        self._held: dict[int, _Held] = {}  # By the buffer's serial.
        # For each surface, how many buffers in a row have had the same format and size.
        self._streaks: dict[int, int] = {}
        self._piles = Piles(peer, surfaces=self._shown)
        self.commits = 0  # Those that brought a buffer.
        self.unreadable = 0  # Those of them whose pixels could not be read.

    def sweep(self) -> None:
        """Looks now at every buffer that is still held, and at how many are alive."""
        for held in list(self._held.values()):
            self._compare(held)
        self._piles.sweep()

    def latest_copy(self, surface: int) -> Snapshot | None:
        """The surface's latest buffer as it was committed, if that could be read."""
        return self._shown.get(surface, _NOTHING).copy

    def close(self) -> None:
        """Drops every held buffer, without looking at it."""
        for serial in list(self._held):
            self._forget(serial)

    def hear(self, event: events.Event) -> None:
        """Takes an event about one of this client's buffers, pools or surfaces."""
        match event:
            case events.Create(buffer):
                self._created(buffer)
            case events.Wait():
                self._hold_while_it_waits(event)
            case events.Commit():
                self._committed(event)
            case events.Release(buffer):
                self._let_go(buffer.serial)
            case events.Destroy(buffer):
                self._destroyed(buffer)
            case events.Pool():
                self._piles.pool_changed(event)
            case events.SurfaceDestroy(surface=surface):
                self._stop_showing(surface)
                self._shown.pop(surface, None)
                self._streaks.pop(surface, None)

    # Making buffers.

    def _created(self, buffer: Buffer) -> None:
        self._piles.buffer_made(_name_of(buffer))
        geometry = buffer.geometry
        if geometry is None:
            return
        if buffer.has_false_dmabuf:
            self._find("memfd-as-dmabuf", buffer, "is in a plain file, which no GPU driver imports")
        if not buffer.advertised:
            pair = f"{geometry.format} with modifier {geometry.modifier:#x}"
            self._find("unadvertised-format", buffer, f"is {pair}, which was not advertised")
        if geometry.maybe_linear:
            self._check_strides(buffer, geometry)

    def _check_strides(self, buffer: Buffer, geometry: Geometry) -> None:
        pairs = zip(geometry.planes, geometry.format.planes, strict=False)
        for index, (plane, view) in enumerate(pairs):
            unit = TEXEL_BYTES[view.texel]
            if index == 0:
                unit //= view.hsub  # In a packed format such as YUYV, a texel holds two pixels.
            if plane.stride % unit == 0:
                continue
            detail = f"has stride {plane.stride} in plane {index}, whose pixels are {unit} bytes"
            self._find("unaligned-stride", buffer, detail)
            if buffer.path == "shm" and index == 0:
                self._find("shm-stride", buffer, detail)

    # Commits.

    def _committed(self, commit: events.Commit) -> None:
        """A commit removes its surface's content, keeps it, or brings a buffer."""
        surface = self._peer.objects[commit.surface]
        assert isinstance(surface, Surface)
        state = surface.commits.pop(commit.commit)
        if commit.destroyed_before_commit:
            self._peer.find(
                "destroyed-before-commit",
                f"the buffer attached to {surface} was destroyed, so a commit removes its content",
            )
        if commit.removes_content:
            self._show(commit.surface, _NOTHING)
        if commit.colour is None or commit.crop is None:
            return  # The surface has no content.

        before = self._shown.get(commit.surface, _NOTHING).copy
        after = Snapshot.of(commit.buffer) if commit.buffer else before
        if after and state.has_chroma_location:
            self._check_chroma_location(surface, after.geometry.format)
        if commit.buffer:
            self._take_buffer(commit, state, before, after)

    def _take_buffer(
        self,
        commit: events.Commit,
        state: Committed,
        before: Snapshot | None,
        after: Snapshot | None,
    ) -> None:
        """Shows the commit's buffer. If its pixels can be read, holds it and checks them."""
        assert commit.buffer
        assert commit.colour
        assert commit.crop
        self.commits += 1
        self._show(commit.surface, _Shown(serial=commit.buffer.serial, copy=after))
        self._check_labels(commit.buffer, commit.colour)
        if after is None:
            self.unreadable += 1
            return
        update = _Update(
            surface=commit.surface,
            state=state,
            buffer=commit.buffer,
            colour=commit.colour,
            crop=commit.crop,
            damage=commit.damage,
            before=before,
            after=after,
        )
        self._hold(update)
        self._check_pool(update.buffer)
        self._check_planes(update)
        self._check_damage(update)
        self._check_premultiplied(update)
        self._check_opaque_region(update)

    def _check_chroma_location(self, surface: Surface, format: Format) -> None:
        if format.is_yuv and format.subsampling != (2, 2):
            message = f"{surface} has a chroma location and shows {format}"
            self._peer.find("chroma-location", message)

    def _check_labels(self, buffer: Buffer, colour: Colour) -> None:
        if colour.guessed:
            guess = f"{colour.matrix.value}, {colour.range.value} range"
            self._find("guessed-colour", buffer, f"is unlabelled YUV, taken here as {guess}")

    def _check_pool(self, buffer: Buffer) -> None:
        model = self._peer.objects.get(buffer.id)
        # A buffer may be destroyed while its commit waits, and its id given to another.
        if not (buffer.resource and isinstance(model, BufferModel) and model.pool_size):
            return
        file_size = buffer.memories[0].size
        if file_size < model.pool_size:
            detail = f"is in a pool of {model.pool_size} bytes, whose file has {file_size}"
            self._find("pool-past-file", buffer, detail)
        model.pool_size = 0  # Each buffer is checked once.

    def _check_planes(self, update: _Update) -> None:
        """Looks at the 1st, 2nd, 4th, 8th… buffer of a kind, since the first may be blank."""
        streak = self._streaks[update.surface] + 1 if update.is_like_before else 1
        self._streaks[update.surface] = streak
        is_power_of_two = streak.bit_count() == 1
        if is_power_of_two:
            self._check_overlap(update)
            self._check_shear(update)

    def _check_overlap(self, update: _Update) -> None:
        code = "overlapping-planes"
        if not self._findings.wanted(code, update.buffer.client):
            return
        if detail := planes.overlap(update.after, update.buffer.memories):
            self._find(code, update.buffer, detail)

    def _check_shear(self, update: _Update) -> None:
        code = "sheared-picture"
        if not self._findings.wanted(code, update.buffer.client):
            return
        with suppress(BufferReadError):  # A file that is cut short has a finding of its own.
            if detail := planes.shear(update.after.geometry, update.buffer.memories):
                self._find(code, update.buffer, detail)

    def _check_damage(self, update: _Update) -> None:
        if update.before is None:
            return
        damage = update.damage
        is_dmabuf = update.buffer.memories[0].is_dmabuf
        changes = pixel_checks.undamaged_changes(
            update.before, update.after, damage, update.crop, is_dmabuf
        )
        if changes is None:
            return
        declared = f"damage {describe_boxes(damage)}" if damage else "no damage"
        detail = f"changes {changes.words} on wl_surface@{update.surface}, with {declared}"
        if update.state.used_surface_damage and update.state.viewport != Viewport():
            detail += (
                "; wl_surface.damage is in the surface's coordinates, which a scale, transform"
                " or viewport sets apart from the buffer's, so use damage_buffer"
            )
        self._find_pixels("undeclared-damage", update, changes, detail)

    def _check_premultiplied(self, update: _Update) -> None:
        code = "colour-above-alpha"
        # What is not damaged was checked with the previous buffer, if that was of the same kind.
        fresh = update.damage if update.is_like_before else [update.crop]
        is_premultiplied = update.colour.alpha is Alpha.PREMULTIPLIED
        if not (fresh and is_premultiplied and self._findings.wanted(code, update.buffer.client)):
            return
        if above := pixel_checks.colour_above_alpha(update.after, bounding(fresh)):
            self._find_pixels(code, update, above, f"is not premultiplied: {above.words}")

    def _check_opaque_region(self, update: _Update) -> None:
        code = "translucent-opaque-region"
        is_checkable = 0 < len(update.state.opaque) <= _OPAQUE_BOXES
        if not (is_checkable and self._findings.wanted(code, update.buffer.client)):
            return
        if clear := pixel_checks.translucent(update.after, _opaque_pixels(update)):
            self._find_pixels(code, update, clear, f"is declared opaque over {clear.words}")

    # Holding a buffer, from its commit to its release.

    def _hold(self, update: _Update) -> None:
        buffer = update.buffer
        # It is held already if its commit had to wait, or if an earlier one is not yet released.
        if held := self._held.get(buffer.serial):
            held.colour = update.colour
            self._compare(held, now=update.after)
            self._forget(buffer.serial)
        held = _Held(
            buffer=buffer,
            copy=update.after,
            colour=update.colour,
            frame=self._findings.frame,
            surface=update.surface,
        )
        if not buffer.resource:  # It was destroyed while its commit waited.
            held.memories = [memory.share() for memory in buffer.memories]
        self._held[buffer.serial] = held

    def _hold_while_it_waits(self, wait: events.Wait) -> None:
        """A buffer in a queue is no longer its client's either, though nobody has read it yet."""
        buffer = wait.buffer
        # Under explicit sync, a dma-buf may be drawn in until its acquire point.
        if buffer is None or buffer.path == "dmabuf" or not buffer.resource:
            return
        if buffer.serial not in self._held and (copy := Snapshot.of(buffer)):
            self._held[buffer.serial] = _Held(
                buffer=buffer,
                copy=copy,
                colour=Colour(),  # The commit brings the true one, when its wait is over.
                frame=self._findings.frame,
                surface=wait.surface,
            )

    def _destroyed(self, buffer: Buffer) -> None:
        """A client may destroy a buffer that is shown, but must then leave its memory alone."""
        self._piles.buffer_destroyed()
        held = self._held.get(buffer.serial)
        if held and self._shown.get(held.surface, _NOTHING).serial == buffer.serial:
            held.memories = [memory.share() for memory in buffer.memories]
            self._compare(held)
        else:
            self._let_go(buffer.serial)

    def _show(self, surface: int, shown: _Shown) -> None:
        self._stop_showing(surface)
        self._shown[surface] = shown

    def _stop_showing(self, surface: int) -> None:
        """If the surface's buffer is destroyed, no release will come, so its hold ends here."""
        serial = self._shown.get(surface, _NOTHING).serial
        held = self._held.get(serial)
        if held and held.memories:
            self._let_go(serial)

    def _let_go(self, serial: int) -> None:
        """Takes a last look at a buffer, if it is held."""
        if held := self._held.get(serial):
            self._compare(held)
            self._forget(serial)

    def _forget(self, serial: int) -> None:
        if held := self._held.pop(serial, None):
            for memory in held.memories:
                memory.drop()

    def _compare(self, held: _Held, now: Snapshot | None = None) -> None:
        """Finds whether a held buffer was cut short or written to. Reads it, if not given `now`."""
        buffer = held.buffer
        committed = held.copy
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
        if now is None and not committed.is_still_in(memories):
            now = Snapshot.read(committed.geometry, memories)
        if now and (changes := pixel_checks.rewritten(committed, now)):
            held.copy = now  # One write is reported once.
            pictures = partial(evidence, committed, now, changes.pixels, held.colour)
            detail = f"was written to {when}: {changes.words}"
            self._find("write-before-release", buffer, detail, pictures)

    # Findings.

    def _find_pixels(self, code: str, update: _Update, offence: Offence, detail: str) -> None:
        pictures = partial(evidence, update.before, update.after, offence.pixels, update.colour)
        self._find(code, update.buffer, detail, pictures)

    def _find(
        self, code: str, buffer: Buffer, detail: str, pictures: DrawEvidence | None = None
    ) -> None:
        """The finding's message is the buffer's name, and then `detail`."""
        self._findings.add(code, buffer.client, f"{_name_of(buffer)} {detail}", buffer, pictures)


def _name_of(buffer: Buffer) -> str:
    name = f"wl_buffer@{buffer.id}"
    if geometry := buffer.geometry:
        name += f" ({geometry.width}x{geometry.height} {geometry.format}, {buffer.path})"
    return name


def _opaque_pixels(update: _Update) -> list[Box]:
    """The pixels that are shown and lie wholly in the opaque region."""
    geometry = update.after.geometry
    state = update.state
    mapping = map_buffer(geometry.width, geometry.height, update.buffer.y_inverted, state.viewport)
    boxes = []
    for box in state.opaque.boxes():
        # An edge that misses a whole number only by rounding error must not lose a pixel.
        x1, y1, x2, y2 = (round(edge, 3) for edge in mapping.to_buffer.apply(box))
        inner = math.ceil(x1), math.ceil(y1), math.floor(x2), math.floor(y2)
        if shown := intersect(inner, mapping.crop):
            boxes.append(shown)
    return boxes
