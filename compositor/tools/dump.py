"""`--dump`: saves each committed buffer, as raw planes and as the picture that they make."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image

from compositor.base.errors import BufferReadError
from compositor.buffers.buffer import Buffer
from compositor.tools.files import encoded, prepare_folder, write_whole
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
        format = buffer.geometry.format.name if buffer.geometry else "unknown"
        width, height = picture.size
        snapshot = Snapshot.of(buffer)
        # Pillow's "RGBa" is premultiplied, and a PNG is not.
        image = Image.frombytes("RGBa", picture.size, picture.rgba).convert("RGBA")
        description = f"client{buffer.client}-buffer{buffer.id}-{format}-{width}x{height}"
        with self._free_stem(description) as stem:
            for index, plane in enumerate(snapshot.planes if snapshot else ()):
                write_whole(self._directory / f"{stem}.plane{index}.raw", plane)
            write_whole(self._directory / f"{stem}.png", encoded(image, compress_level=1))

    @contextmanager
    def _free_stem(self, description: str) -> Iterator[str]:
        """Numbers the description so that no other run's files in this folder have that name.

        A hidden file, which only one run can make, holds the name until its picture is there.
        """
        while True:
            self._count += 1
            stem = f"{self._count:06}-{description}"
            claim = self._directory / f".{stem}.claim"
            try:
                claim.touch(exist_ok=False)
            except FileExistsError:
                continue
            try:
                if not (self._directory / f"{stem}.png").exists():
                    yield stem
                    return
            finally:
                claim.unlink()


def _last_number(directory: Path) -> int:
    """The highest number that begins a dumped file's name, or 0 if there is none."""
    six_digits = "[0-9]" * 6
    files = directory.glob(f"{six_digits}-client*")
    return max((int(file.name.split("-")[0]) for file in files), default=0)
