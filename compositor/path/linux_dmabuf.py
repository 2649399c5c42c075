"""zwp_linux_dmabuf_v1: a client adds planes to a set of parameters, then makes a buffer of them.

Both ways to create share one validator. A mistake in the numbers is a protocol error. A sound
buffer that cannot be imported is `failed` for `create`, and an error for `create_immed`, whose
client has already started to use it. Feedback names a device. With none it names device 0, which
no client can open, so those that need a GPU fall back to `wl_shm`.
"""

import os
import struct
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from pywayland.protocol.linux_dmabuf_v1 import (
    ZwpLinuxBufferParamsV1,
    ZwpLinuxDmabufFeedbackV1,
    ZwpLinuxDmabufV1,
)

from compositor.base import limits
from compositor.base.errors import BufferReadError
from compositor.base.profiles import MAIN_DEVICE
from compositor.buffers.formats import BY_FOURCC, Format, describe_fourcc
from compositor.buffers.geometry import (
    MAX_PLANES,
    MODIFIER_INVALID,
    MODIFIER_LINEAR,
    Fault,
    Geometry,
    InvalidBufferError,
    Plane,
)
from compositor.buffers.memory import Memory, sealed_file
from compositor.drm.device import numbers_of
from compositor.egl.extensions import Egl
from compositor.egl.tokens import EglError
from compositor.wire.client import report_failed_import
from compositor.wire.library import lib
from compositor.wire.listener import Listener
from compositor.wire.resource import Foreign, NewId, Quota, Resource
from compositor.wire.wl_buffer import WlBuffer

Error = ZwpLinuxBufferParamsV1.error
Flags = ZwpLinuxBufferParamsV1.flags
_MODIFIER_X_TILED = 1 << 56 | 1  # One of Intel's tilings.
_DEV_T = struct.Struct("Q")  # The number of a device, as the kernel has it.
_TABLE_ROW = struct.Struct("I4xQ")  # A fourcc, four bytes of padding, and a modifier.


class DmabufSupport:
    """The format and modifier pairs that import: first the driver's, then those we can copy.

    Feedback gives a client all the pairs as a table in a file. It then names groups of the table's
    rows, which are called *tranches*, with the best group first.
    """

    def __init__(self, egl: Egl, node: Path | None) -> None:
        self.egl = egl
        self.node = node
        self.feedbacks: set[Feedback] = set()
        self.device = _DEV_T.pack(node.stat().st_rdev if node else 0)
        self.device_numbers = numbers_of(node) if node else {0}

        drivers = _drivers_pairs(egl)
        linear = [(format.fourcc, MODIFIER_LINEAR) for format in egl.offered]
        self.pairs = dict.fromkeys(drivers + linear)  # A set that keeps its order.
        drivers_rows = range(len(drivers))
        copied_rows = range(len(drivers), len(self.pairs))
        self.tranches = [rows for rows in (drivers_rows, copied_rows) if rows]

        self._write_table(self.pairs)

    def pad_table(self) -> None:
        """Starts the table with rows that no tranche lists, as a desktop with two GPUs does.

        They are not supported. It must be called before any client has been sent the table.
        """
        tiled = [(format.fourcc, _MODIFIER_X_TILED) for format in self.egl.offered]
        withheld = [(format.fourcc, MODIFIER_LINEAR) for format in self.egl.formats]
        spare = [pair for pair in tiled + withheld if pair not in self.pairs]
        self.tranches = [
            range(rows.start + len(spare), rows.stop + len(spare)) for rows in self.tranches
        ]
        os.close(self.table_fd)
        self._write_table([*spare, *self.pairs])

    def resend_feedback(self, is_due: "Callable[[Feedback], bool]" = lambda _: True) -> None:
        for feedback in self.feedbacks:
            if is_due(feedback) and not feedback.client.is_behind:  # It says nothing new.
                feedback.describe()

    def close(self) -> None:
        os.close(self.table_fd)

    def _write_table(self, pairs: Iterable[tuple[int, int]]) -> None:
        table = b"".join(_TABLE_ROW.pack(fourcc, modifier) for fourcc, modifier in pairs)
        self.table_fd = sealed_file(table, "dmabuf-format-table")
        self.table_size = len(table)


def _drivers_pairs(egl: Egl) -> list[tuple[int, int]]:
    """Each fourcc that is offered, with each modifier that the driver can import it with."""
    if egl.trusted is None:
        return []
    pairs = []
    for format in egl.offered:
        for modifier in egl.trusted.modifiers(format):
            pairs.append((format.fourcc, modifier))
    return pairs


class LinuxDmabuf(Resource, interface=ZwpLinuxDmabufV1, version=6):
    """One client's zwp_linux_dmabuf_v1, which says what can be imported and makes parameters."""

    def __init__(self, new: NewId, support: DmabufSupport) -> None:
        super().__init__(new)
        self._support = support
        if self.version <= 3:  # From version 4 on, a client asks for feedback instead.
            for fourcc in dict.fromkeys(fourcc for fourcc, _ in support.pairs):
                self.send("format", fourcc)
            for fourcc, modifier in support.pairs:
                self.send("modifier", fourcc, modifier >> 32, modifier & 0xFFFFFFFF)

    def create_params(self, new: NewId) -> None:
        Params(new, self._support)

    def get_default_feedback(self, new: NewId) -> None:
        Feedback(new, self._support)

    def get_surface_feedback(self, new: NewId, surface: Resource | Foreign) -> None:
        SurfaceFeedback(new, self._support, surface)


class Feedback(Resource, interface=ZwpLinuxDmabufFeedbackV1, version=6):
    """Tells a client which device to allocate on, and in which formats and modifiers."""

    quota = Quota("of the default dma-buf feedback", limits.DUPLICATES)
    surface: int | None = None  # The id of the one that it is about, if any.

    def __init__(self, new: NewId, support: DmabufSupport) -> None:
        super().__init__(new)
        self._support = support
        support.feedbacks.add(self)
        self.describe()

    def describe(self) -> None:
        self.send("format_table", self._support.table_fd, self._support.table_size)
        # Version 6 has a flag on each tranche in place of the main device.
        if self.version < 6 or self.client.is_allowed(MAIN_DEVICE):
            self.send("main_device", self._support.device)
        flags = ZwpLinuxDmabufFeedbackV1.tranche_flags.sampling.value if self.version >= 6 else 0
        for rows in self._support.tranches:
            self.send("tranche_target_device", self._support.device)
            self.send("tranche_flags", flags)
            self.send("tranche_formats", struct.pack(f"{len(rows)}H", *rows))  # 16 bits each.
            self.send("tranche_done")
        self.send("done")

    def on_destroy(self) -> None:
        self._support.feedbacks.discard(self)


class SurfaceFeedback(Feedback):
    """Nothing is scanned out, so every surface is told the same, until it is destroyed."""

    quota = Quota("dma-buf feedbacks of surfaces", limits.WINDOWS)

    def __init__(self, new: NewId, support: DmabufSupport, surface: Resource | Foreign) -> None:
        """The surface may be a host's."""
        super().__init__(new, support)
        self.surface = lib.wl_resource_get_id(surface.pointer)
        self._surface_end = Listener(
            lib.wl_resource_add_destroy_listener, surface.pointer, lambda _: self.make_inert()
        )

    def on_destroy(self) -> None:
        super().on_destroy()
        self._surface_end.remove()


class _AddedPlane(NamedTuple):
    """A plane that a client has added: where it lies, and in which file."""

    placement: Plane
    memory: Memory


class Params(Resource, interface=ZwpLinuxBufferParamsV1, version=6):
    """Collects the planes of one buffer, and then makes that buffer. It can be used only once."""

    def __init__(self, new: NewId, support: DmabufSupport) -> None:
        super().__init__(new)
        self._support = support
        self._planes: dict[int, _AddedPlane] = {}
        self._modifiers: set[int] = set()
        self._sampling_device: int | None = None
        self._used = False

    def add(self, fd: int, index: int, offset: int, stride: int, high: int, low: int) -> None:
        self._require_unused()
        if index >= MAX_PLANES:
            raise self.error(Error.plane_idx, f"plane {index} is past the last, {MAX_PLANES - 1}")
        if index in self._planes:
            raise self.error(Error.plane_set, f"plane {index} was already added")
        self._modifiers.add(high << 32 | low)  # Wayland has no 64-bit numbers.
        # Before version 5, modifiers that differ are no protocol error. The import fails instead.
        if len(self._modifiers) > 1 and self.version >= 5:
            raise self.error(Error.invalid_format, f"plane {index} has a different modifier")
        try:
            memory = self.client.keep(self._support.egl.planes.open(fd))
        except BufferReadError as error:
            raise self.error(Error.out_of_bounds, f"plane {index}: {error}") from None
        self._planes[index] = _AddedPlane(Plane(offset, stride), memory)

    def set_sampling_device(self, device: bytes) -> None:
        self._require_unused()
        if len(device) != _DEV_T.size:
            message = f"a dev_t is {_DEV_T.size} bytes, not {len(device)}"
            raise self.error(Error.invalid_dev_t_size, message)
        (self._sampling_device,) = _DEV_T.unpack(device)

    def create(self, width: int, height: int, fourcc: int, flags: int) -> None:
        new = NewId(self.client, version=1, id=0)  # Here the server chooses the wl_buffer's id.
        result = self._make(new, width, height, fourcc, flags)
        if isinstance(result, WlBuffer):
            self.send("created", result)
        else:
            report_failed_import(self.client.events, self.client.number, result)
            self.send("failed")

    def create_immed(self, new: NewId, width: int, height: int, fourcc: int, flags: int) -> None:
        result = self._make(new, width, height, fourcc, flags)
        if not isinstance(result, WlBuffer):
            raise self.error(Error.invalid_wl_buffer, f"import failed: {result}")

    def on_destroy(self) -> None:
        self._drop_planes()

    def _make(self, new: NewId, width: int, height: int, fourcc: int, flags: int) -> WlBuffer | str:
        """The buffer, or why it could not be imported."""
        self._require_unused()
        self._used = True
        try:
            geometry, memories = self._validate(width, height, fourcc)
            if refusal := self._why_refused(flags):
                return refusal
            wl_buffer = WlBuffer(
                new,
                "dmabuf",
                geometry,
                memories,
                y_inverted=bool(flags),  # Every other flag has been refused.
                advertised=(fourcc, geometry.modifier) in self._support.pairs,
            )
            # The client must be told now whether the import works, so it cannot wait for a commit.
            try:
                self._support.egl.planes.images_of(wl_buffer.buffer)
            except EglError as error:
                wl_buffer.destroy()
                return str(error)
            return wl_buffer
        finally:
            self._drop_planes()  # If a buffer was made, it has its own share of each file.

    def _why_refused(self, flags: int) -> str | None:
        """Why a buffer that breaks no rule of the protocol is still not taken, if it is not."""
        if flags & (Flags.interlaced | Flags.bottom_first):
            return "interlaced buffers are refused"
        if flags & ~Flags.y_invert.value:
            return f"unknown flags {flags:#x}"
        if len(self._modifiers) > 1:
            return "the planes have different modifiers"
        device = self._sampling_device
        if device is not None and device not in self._support.device_numbers:
            return f"the sampling device {device:#x} is not the one that feedback names"
        return None

    def _validate(self, width: int, height: int, fourcc: int) -> tuple[Geometry, list[Memory]]:
        """The buffer's geometry, and the file of each plane. A mistake is a protocol error."""
        added = self._planes_in_order()
        modifier = min(self._modifiers)  # If there are several, `_why_refused` says so.
        format = self._advertised_format(fourcc, modifier)
        placements = tuple(plane.placement for plane in added)
        memories = [plane.memory for plane in added]
        geometry = Geometry(format, width, height, placements, modifier)
        self._check_plane_count(geometry)
        try:
            geometry.check([memory.size for memory in memories])
        except InvalidBufferError as error:
            wrong_size = error.fault is Fault.DIMENSIONS
            code = Error.invalid_dimensions if wrong_size else Error.out_of_bounds
            raise self.invalid_buffer(code, error) from None
        return geometry, memories

    def _planes_in_order(self) -> list[_AddedPlane]:
        """Planes may be added in any order, but there must be at least one, and no gap."""
        count = max(len(self._planes), 1)
        for index in range(count):
            if index not in self._planes:
                raise self.error(Error.incomplete, f"plane {index} was not added")
        return [self._planes[index] for index in range(count)]

    def _advertised_format(self, fourcc: int, modifier: int) -> Format:
        format = BY_FOURCC.get(fourcc)
        # With no device there is no tiling to imply, so an unstated modifier counts as linear.
        as_linear = modifier == MODIFIER_INVALID and not self._support.node
        pair = (fourcc, MODIFIER_LINEAR) if as_linear else (fourcc, modifier)
        # Before version 4, a client may try a pair that was never advertised.
        is_allowed = self.version < 4 or pair in self._support.pairs
        if format is None or format not in self._support.egl.formats or not is_allowed:
            message = f"{describe_fourcc(fourcc)} with modifier {modifier:#x} was not advertised"
            raise self.error(Error.invalid_format, message)
        return format

    def _check_plane_count(self, geometry: Geometry) -> None:
        count = len(geometry.planes)
        needed = len(geometry.format.planes)
        # A tiled buffer may carry more planes of its own, for compression.
        too_many = count > needed and geometry.maybe_linear
        if count < needed or too_many:
            message = f"{geometry.format} has {needed} plane(s), not {count}"
            raise self.error(Error.incomplete, message)

    def _drop_planes(self) -> None:
        while self._planes:
            _, plane = self._planes.popitem()
            plane.memory.drop()

    def _require_unused(self) -> None:
        if self._used:
            raise self.error(Error.already_used, "these parameters have already made a buffer")
