"""zwp_linux_dmabuf_v1: a client adds planes to a set of parameters, then makes a buffer of them.

Both ways to create share one validator. A mistake in the numbers is a protocol error. A sound
buffer that cannot be imported is `failed` for `create`, and an error for `create_immed`, whose
client has already started to use it. Feedback names a device. With none it names device 0, which
no client can open, so those that need a GPU fall back to `wl_shm`.
"""

import os
import struct
from pathlib import Path

from pywayland.protocol.linux_dmabuf_v1 import (
    ZwpLinuxBufferParamsV1,
    ZwpLinuxDmabufFeedbackV1,
    ZwpLinuxDmabufV1,
)

from compositor.base.errors import BufferReadError
from compositor.buffers.formats import BY_FOURCC, describe_fourcc
from compositor.buffers.geometry import (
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
from compositor.wire.resource import NewId, Resource
from compositor.wire.wl_buffer import WlBuffer

Error, Flags = ZwpLinuxBufferParamsV1.error, ZwpLinuxBufferParamsV1.flags
_MAX_PLANES = 4
_DEV_T = struct.Struct("Q")


class DmabufSupport:
    """The format and modifier pairs that import: first the driver's, then those we can copy."""

    def __init__(self, egl: Egl, node: Path | None) -> None:
        self.egl, self.node, trusted = egl, node, egl.trusted
        drivers = [(f.fourcc, m) for f in egl.offered if trusted for m in trusted.modifiers(f)]
        linear = [(format.fourcc, MODIFIER_LINEAR) for format in egl.offered]
        self.pairs = dict.fromkeys(drivers + linear)
        self.feedbacks: set[Feedback] = set()
        self.tranches = range(len(drivers)), range(len(drivers), len(self.pairs))
        self.device = _DEV_T.pack(node.stat().st_rdev if node else 0)
        self.device_numbers = numbers_of(node) if node else {0}
        table = b"".join(struct.pack("I4xQ", *pair) for pair in self.pairs)
        self.table = sealed_file(table), len(table)

    def resend_feedback(self) -> None:
        for feedback in self.feedbacks:
            feedback.describe()

    def close(self) -> None:
        os.close(self.table[0])


class LinuxDmabuf(Resource, interface=ZwpLinuxDmabufV1, version=6):
    def __init__(self, new: NewId, support: DmabufSupport) -> None:
        super().__init__(new)
        self._support = support
        if self.version <= 3:
            for fourcc in dict.fromkeys(fourcc for fourcc, _ in support.pairs):
                self.send("format", fourcc)
            for fourcc, modifier in support.pairs:
                self.send("modifier", fourcc, modifier >> 32, modifier & 0xFFFFFFFF)

    def create_params(self, new: NewId) -> None:
        Params(new, self._support)

    def get_default_feedback(self, new: NewId) -> None:
        Feedback(new, self._support)

    def get_surface_feedback(self, new: NewId, _surface: object) -> None:
        Feedback(new, self._support)  # Nothing is scanned out, so every surface is alike.


class Feedback(Resource, interface=ZwpLinuxDmabufFeedbackV1, version=6):
    def __init__(self, new: NewId, support: DmabufSupport) -> None:
        super().__init__(new)
        self._support = support
        support.feedbacks.add(self)
        self.describe()

    def describe(self) -> None:
        self.send("format_table", *self._support.table)
        # Version 6 has a flag on each tranche in place of the main device. But GTK 4.18 binds
        # whatever version is offered, and crashes without that event.
        self.send("main_device", self._support.device)
        flags = ZwpLinuxDmabufFeedbackV1.tranche_flags.sampling.value if self.version >= 6 else 0
        for indices in filter(None, self._support.tranches):
            self.send("tranche_target_device", self._support.device)
            self.send("tranche_flags", flags)
            self.send("tranche_formats", struct.pack(f"{len(indices)}H", *indices))
            self.send("tranche_done")
        self.send("done")

    def on_destroy(self) -> None:
        self._support.feedbacks.discard(self)


class Params(Resource, interface=ZwpLinuxBufferParamsV1, version=6):
    def __init__(self, new: NewId, support: DmabufSupport) -> None:
        super().__init__(new)
        self._support = support
        self._planes: dict[int, tuple[Plane, Memory]] = {}
        self._modifiers: set[int] = set()
        self._sampling_device: int | None = None
        self._used = False

    def add(self, fd: int, index: int, offset: int, stride: int, high: int, low: int) -> None:
        self._require_unused()
        if index >= _MAX_PLANES:
            raise self.error(Error.plane_idx, f"plane {index} is past the last, {_MAX_PLANES - 1}")
        if index in self._planes:
            raise self.error(Error.plane_set, f"plane {index} was already added")
        self._modifiers.add(high << 32 | low)
        if len(self._modifiers) > 1 and self.version >= 5:
            raise self.error(Error.invalid_format, f"plane {index} has a different modifier")
        try:
            memory = self.client.keep(self._support.egl.planes.open(fd))
        except BufferReadError as error:
            raise self.error(Error.out_of_bounds, f"plane {index}: {error}") from None
        self._planes[index] = Plane(offset, stride), memory

    def set_sampling_device(self, device: bytes) -> None:
        self._require_unused()
        if len(device) != _DEV_T.size:
            message = f"a dev_t is {_DEV_T.size} bytes, not {len(device)}"
            raise self.error(Error.invalid_dev_t_size, message)
        (self._sampling_device,) = _DEV_T.unpack(device)

    def create(self, width: int, height: int, fourcc: int, flags: int) -> None:
        result = self._make(NewId(self.client, 1, 0), width, height, fourcc, flags)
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
        while self._planes:
            self._planes.popitem()[1][1].drop()

    def _make(self, new: NewId, width: int, height: int, fourcc: int, flags: int) -> WlBuffer | str:
        """The buffer, or why it could not be imported."""
        self._require_unused()
        self._used = True
        try:
            geometry, memories = self._validate(width, height, fourcc)
            if flags & ~Flags.y_invert.value:
                interlaced = flags & (Flags.interlaced | Flags.bottom_first)
                return (
                    "interlaced buffers are refused" if interlaced else f"unknown flags {flags:#x}"
                )
            if len(self._modifiers) > 1:
                return "the planes have different modifiers"
            if (device := self._sampling_device) not in (None, *self._support.device_numbers):
                return f"the sampling device {device:#x} is not the one that feedback names"
            advertised = (fourcc, geometry.modifier) in self._support.pairs
            buffer = WlBuffer(
                new, "dmabuf", geometry, memories, y_inverted=bool(flags), advertised=advertised
            )
            try:
                self._support.egl.planes.images_of(buffer.buffer)
            except EglError as error:
                buffer.destroy()
                return str(error)
            return buffer
        finally:
            self.on_destroy()

    def _validate(self, width: int, height: int, fourcc: int) -> tuple[Geometry, list[Memory]]:
        count = len(self._planes)
        if missing := [index for index in range(max(count, 1)) if index not in self._planes]:
            raise self.error(Error.incomplete, f"plane {missing[0]} was not added")
        format, modifier = BY_FOURCC.get(fourcc), min(self._modifiers)
        # Before version 4, a pair that was never advertised is worth a try. With no device there
        # is no tiling to imply, so no modifier is as good as the linear one.
        as_linear = modifier == MODIFIER_INVALID and not self._support.node
        pair = fourcc, MODIFIER_LINEAR if as_linear else modifier
        listed = self.version < 4 or pair in self._support.pairs
        if format is None or format not in self._support.egl.formats or not listed:
            message = f"{describe_fourcc(fourcc)} with modifier {modifier:#x} was not advertised"
            raise self.error(Error.invalid_format, message)
        planes, memories = zip(*(self._planes[index] for index in range(count)), strict=True)
        geometry = Geometry(format, width, height, planes, modifier)
        # A tiled buffer may carry planes of its own, for compression.
        if count < len(format.planes) or (count > len(format.planes) and geometry.maybe_linear):
            message = f"{format} has {len(format.planes)} plane(s), not {count}"
            raise self.error(Error.incomplete, message)
        try:
            geometry.check([memory.size for memory in memories])
        except InvalidBufferError as error:
            wrong_size = error.fault is Fault.DIMENSIONS
            code = Error.invalid_dimensions if wrong_size else Error.out_of_bounds
            raise self.error(code, str(error)) from None
        return geometry, list(memories)

    def _require_unused(self) -> None:
        if self._used:
            raise self.error(Error.already_used, "these parameters have already made a buffer")
