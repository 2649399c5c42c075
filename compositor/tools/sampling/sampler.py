"""Chooses the commits whose pixels go into the trace.

The first few buffers of each surface get a `sample`. It is small and is written during the run, so
even one that is killed has it. A `still` has every pixel and byte. Stills are taken all through a
run, ever more rarely, and those that matter most are written when it ends.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from compositor.base.errors import BufferReadError
from compositor.buffers.buffer import Buffer
from compositor.buffers.formats import Format
from compositor.path.buffer_path import BufferPath
from compositor.tools.sampling.album import Album
from compositor.tools.sampling.darkroom import Darkroom
from compositor.tools.sampling.still import Still
from compositor.tools.trace import Recorder
from compositor.wire import events
from compositor.wire.server import Server

SAMPLES = 16  # The most buffers that one run samples.
_SAMPLES_A_SOURCE = 2

# Each early commit gets a still, until there have been so many, or they have held so many pixels.
_EARLY_COMMITS = 8
_EARLY_PIXELS = 3_000_000
# After those, only these do.
_LATER_COMMITS = {4**power for power in range(16)}
_STILLS_A_CODE = 3  # How many buffers get a still for each kind of finding.


class _Source(NamedTuple):
    """What a run of like buffers has in common. Only the first few of them are sampled."""

    client: int
    surface: int
    path: str
    format: Format | None


@dataclass
class _Use:
    """How a buffer that is still alive has been used."""

    pixels: int = 1
    is_copied: bool = False  # Whether the shader reads a copy of it, and not its own memory.
    commits: int = 0
    last_commit: events.Commit | None = None
    findings: set[str] = field(default_factory=set)  # The codes of those that earned it a still.

    @property
    def weight(self) -> int:
        return self.pixels * self.commits


class Sampler:
    """Listens for commits and findings. Call `finish` before the path is detached."""

    def __init__(self, server: Server, path: BufferPath, recorder: Recorder) -> None:
        self._path = path
        self._recorder = recorder
        self._album = Album()
        self._darkroom = Darkroom(server, recorder)
        self._uses: dict[Buffer, _Use] = {}
        self._commits: Counter[tuple[int, int]] = Counter()  # By client and surface.
        self._samples: Counter[_Source] = Counter()
        self._stills_of_findings: Counter[str] = Counter()  # By code.
        server.events.listeners.append(self._on_event)

    def finish(self) -> None:
        self._darkroom.finish()
        for still in self._album:
            if still.picture is None:
                still.set_picture(still.draw_from_copy(self._path))
            self._recorder.write("still", still.as_record())

    def _on_event(self, event: events.Event) -> None:
        match event:
            case events.Create(buffer):
                self._uses[buffer] = _Use()
                buffer.on_free.append(lambda: self._uses.pop(buffer))
            case events.Import():
                self._uses[event.buffer].is_copied = event.transfer == "copy"
            case events.Commit(buffer=Buffer() as buffer):
                self._on_commit(event, buffer)
            case events.Finding(buffer=Buffer() as buffer) if buffer in self._uses:
                self._on_finding(event.code, self._uses[buffer])
            case events.SurfaceDestroy(client, surface):
                del self._commits[client, surface]

    def _on_commit(self, commit: events.Commit, buffer: Buffer) -> None:
        self._darkroom.note_commit()
        use = self._count(commit, buffer)
        is_first = use.commits == 1
        wants_sample = is_first and self._claim_sample(commit, buffer)
        # Some findings come when a buffer is made, and there is nothing to see in it until now.
        findings = sorted(use.findings) if is_first else []
        if wants_sample or findings or self._is_still_due(commit, use):
            self._take_still(commit, use, findings, wants_sample)

    def _on_finding(self, code: str, use: _Use) -> None:
        if code in use.findings or self._stills_of_findings[code] >= _STILLS_A_CODE:
            return
        use.findings.add(code)
        self._stills_of_findings[code] += 1
        if use.last_commit:
            self._take_still(use.last_commit, use, [code])

    def _take_still(
        self, commit: events.Commit, use: _Use, findings: list[str], wants_sample: bool = False
    ) -> None:
        """A sample is made from the same copy, or the same run of the shader."""
        still = Still(commit, findings)
        # Only a buffer that was copied is sure to give the same picture from another copy later.
        can_be_drawn_later = use.is_copied and still.excerpts
        pixels = None
        if not can_be_drawn_later:
            pixels = _convert(commit)
            if pixels is None:
                return
            still.set_picture(pixels)
        self._album.add(still, use.weight)
        if wants_sample:
            self._darkroom.add(commit, partial(self._pixels_of, still, pixels))

    def _pixels_of(self, still: Still, drawn: events.Pixels | None) -> events.Pixels:
        return drawn or still.draw_from_copy(self._path)

    def _count(self, commit: events.Commit, buffer: Buffer) -> _Use:
        self._commits[commit.client, commit.surface] += 1
        use = self._uses[buffer]
        use.commits += 1
        use.last_commit = commit
        if buffer.geometry:
            use.pixels = buffer.geometry.width * buffer.geometry.height
        self._album.weigh(buffer.serial, use.weight)
        return use

    def _claim_sample(self, commit: events.Commit, buffer: Buffer) -> bool:
        """Whether a new buffer gets a sample. If it does, that is counted."""
        format = buffer.geometry.format if buffer.geometry else None
        source = _Source(commit.client, commit.surface, buffer.path, format)
        if self._samples.total() >= SAMPLES or self._samples[source] >= _SAMPLES_A_SOURCE:
            return False
        self._samples[source] += 1
        return True

    def _is_still_due(self, commit: events.Commit, use: _Use) -> bool:
        """It can be due by its surface's count of commits, or by its buffer's."""
        counts = [self._commits[commit.client, commit.surface]]
        # Some clients make a new buffer for each frame, so being new earns a buffer nothing.
        if use.commits > 1:
            counts.append(use.commits)
        due = [count for count in counts if _is_due(count, use.pixels)]
        return bool(due) and self._album.would_keep(use.pixels * max(due))


def _is_due(commits: int, pixels: int) -> bool:
    """Whether a still is taken when a buffer of this size, or its surface, has had so many."""
    is_early = commits <= _EARLY_COMMITS and commits * pixels <= _EARLY_PIXELS
    return is_early or commits in _LATER_COMMITS


def _convert(commit: events.Commit) -> events.Pixels | None:
    """What the shader makes of the commit's buffer now. None if that cannot be read."""
    assert commit.buffer
    if not (commit.convert and commit.colour) or commit.buffer.busy_fd() is not None:
        return None
    try:
        commit.buffer.check_files()
        return commit.convert()
    except BufferReadError:
        return None
