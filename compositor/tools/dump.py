"""`--dump`: saves each committed buffer, as raw planes and as the picture that they make."""

import logging
from pathlib import Path

from PIL import Image

from compositor.base.errors import BufferReadError
from compositor.buffers.buffer import Buffer
from compositor.tools.files import prepare_folder
from compositor.tools.snapshot import Snapshot
from compositor.wire import events


class Dump:
    """Listens for commits, and saves the files of each in one folder."""

    def __init__(self, bus: events.Events, directory: Path) -> None:
        prepare_folder(directory)
        self.failed = False  # Something could not be saved, and the dump stopped there.
        self._directory = directory
        self._count = _last_number(directory)  # Numbering goes on from an earlier run's.
        bus.listeners.append(self._on_event)

    def _on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Commit) and event.buffer and event.convert and not self.failed:
            try:
                self._save(event.buffer, event.convert(crop=event.crop))
            except BufferReadError:
                pass  # The client is about to hear of it.
            except OSError as error:
                logging.getLogger("wlplanes").error("the dump stops here: %s", error)
                self.failed = True

    def _save(self, buffer: Buffer, picture: events.Pixels) -> None:
        self._count += 1
        format = buffer.geometry.format.name if buffer.geometry else "unknown"
        width, height = picture.size
        stem = f"{self._count:06}-client{buffer.client}-buffer{buffer.id}-{format}-{width}x{height}"
        if snapshot := Snapshot.of(buffer):
            for index, plane in enumerate(snapshot.planes):
                (self._directory / f"{stem}.plane{index}.raw").write_bytes(plane)
        # Pillow's "RGBa" is premultiplied, and a PNG is not.
        image = Image.frombytes("RGBa", picture.size, picture.rgba).convert("RGBA")
        image.save(self._directory / f"{stem}.png", compress_level=1)


def _last_number(directory: Path) -> int:
    """The highest number that begins a dumped file's name, or 0 if there is none."""
    six_digits = "[0-9]" * 6
    files = directory.glob(f"{six_digits}-client*")
    return max((int(file.name.split("-")[0]) for file in files), default=0)
