"""`--dump`: saves each committed buffer, as raw planes and as the picture that they make."""

import logging
import tempfile
from pathlib import Path

from PIL import Image

from compositor.base.errors import BufferReadError, SetupError
from compositor.buffers.buffer import Buffer
from compositor.tools.snapshot import Snapshot
from compositor.wire import events


class Dump:
    def __init__(self, bus: events.Events, directory: Path) -> None:
        try:
            directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SetupError(f"cannot make the folder {directory}: {error.strerror}") from None
        try:
            # Permissions do not tell of a full or read-only disk. Writing does.
            with tempfile.TemporaryFile(dir=directory, buffering=0) as probe:
                probe.write(b"\0")
        except OSError as error:
            raise SetupError(f"cannot write in the folder {directory}: {error.strerror}") from None
        self.failed = False  # Something could not be saved, and the dump stopped there.
        self._directory = directory
        # Numbering goes on from an earlier run's.
        earlier = (
            int(file.name.split("-")[0]) for file in directory.glob("[0-9]" * 6 + "-client*")
        )
        self._count = max(earlier, default=0)
        bus.listeners.append(self._on_event)

    def _on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Commit) and event.buffer and event.convert and not self.failed:
            try:
                self._save(event.buffer, event.convert())
            except BufferReadError:
                pass  # The client is about to hear of it.
            except OSError as error:
                logging.getLogger("wlplanes").error("the dump stops here: %s", error)
                self.failed = True

    def _save(self, buffer: Buffer, picture: events.Pixels) -> None:
        self._count += 1
        format = buffer.geometry.format.name if buffer.geometry else "unknown"
        stem = f"{self._count:06}-client{buffer.client}-buffer{buffer.id}-{format}"
        stem += "-{}x{}".format(*picture.size)
        if snapshot := Snapshot.of(buffer):
            for index, plane in enumerate(snapshot.planes):
                (self._directory / f"{stem}.plane{index}.raw").write_bytes(plane)
        image = Image.frombytes("RGBa", picture.size, picture.rgba).convert("RGBA")
        image.save(self._directory / f"{stem}.png", compress_level=1)
