"""Scanning recordings on disk, and setting their episodes beside the monitor's alarms."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import RATE, Channel, Frames
from pyalarm.contract.model import Model
from pyalarm.errors import InputError
from pyalarm.scanning.episodes import FoundEpisode, episodes_in
from pyalarm.scanning.looks import looks_at
from pyalarm.sources import Listing, open_record
from pyalarm.sources.selection import Selection

# A monitor's alarm belongs to an episode if it comes within so many seconds of it.
EARLY = 5.0  # an episode's start may be placed late, and the two clocks may differ
LATE = 10.0  # the time that ANSI/AAMI EC13 allows a monitor

Progress = Callable[[int, int], None]
"""Takes the frames that have been scanned, and their total."""


@dataclass
class Scanned:
    """One recording's episodes. If it has `errors`, they are those of what could be read."""

    name: str
    path: Path
    episodes: list[FoundEpisode] = field(default_factory=list)
    seconds: float = 0
    blind: float = 0  # of those seconds, the ones without an ECG
    fs: float = RATE  # of the file's own samples
    channels: dict[Channel, str] = field(default_factory=dict)
    alarms: Sequence[Alarm] | None = None  # the monitor's, if they are known
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def alarms_on(self, episode: FoundEpisode) -> list[Alarm]:
        """Return the monitor's alarms around an episode, whatever it called them."""
        start, stop = episode.start - EARLY, episode.end + LATE
        near = [alarm for alarm in self.alarms or () if start <= (alarm.at or 0) <= stop]
        return sorted(near, key=lambda alarm: alarm.at or 0)


def scan_record(
    listing: Listing,
    selection: Selection,
    model: Model,
    progress: Progress = lambda done, total: None,
) -> Scanned:
    """Scan as much of a recording as can be read. Its alarms are those that its file holds."""
    scanned = Scanned(listing.name, listing.path)
    try:
        recording = open_record(listing.path, selection.reading, salvage=True)
        scanned.warnings += recording.warnings
    except InputError as error:
        scanned.errors.append(str(error))
        return scanned
    scanned.fs, scanned.channels = recording.understood()[0].fs, recording.channels
    scanned.errors += dict.fromkeys(f"{listing.path}: {each.cause}" for each in recording.damage)
    if recording.raised:
        scanned.alarms = [Alarm(each.type, each.at) for each in recording.raised if each.at >= 0]

    def tallied(blocks: Iterable[Frames]) -> Iterator[Frames]:
        done = blind = 0
        try:
            for block in blocks:
                yield block
                done += len(block)
                blind += int((~block[:, : Channel.ABP].any(axis=1)).sum())
                scanned.seconds, scanned.blind = done / RATE, blind / RATE
                progress(done, recording.length)
        except InputError as error:
            scanned.errors.append(str(error))

    scanned.episodes += episodes_in(looks_at(tallied(recording.blocks()), model, selection.patient))
    return scanned
