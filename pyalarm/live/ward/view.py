"""The ward in words: a table for a terminal, and a line for each entry."""

from pyalarm.contract.frames import RATE
from pyalarm.contract.verdicts import Verdict, action
from pyalarm.live.hl7.times import moment_of
from pyalarm.live.lines import tally
from pyalarm.live.vitals import JUDGED, plain_quality
from pyalarm.live.ward.beds import WardBed
from pyalarm.live.ward.desk import Entry
from pyalarm.live.ward.ward import Ward
from pyalarm.support.terminal import counted, printable, table

BOLD, FAINT, RED, YELLOW, CYAN = "1", "2", "1;31", "33", "36"

Line = tuple[str, str]
"""Text that is safe to print, and its colour."""

_WIDEST_BED = 28
_LATE = 10  # s of lag, from which a bed is marked


def as_line(entry: Entry) -> str | None:
    """Return what a person is told of an entry, if anything."""
    match entry["event"]:
        case "start":
            role = "only watching, and holding nothing back"
            if entry["forward"]:
                role = f"forwarding to {entry['forward']} (queue: {entry['queue']})"
            text = f"listening on {entry['listen']}{' with TLS' * entry['tls']}, {role}"
            text += f"; metrics on {entry['metrics']}" if entry["metrics"] else ""
        case "reload":
            text = f"reloaded: {entry['method']} with the model {entry['model']}"
        case "verdict":
            again = ", at a second look" if entry["second_look"] else ""
            found = f" (finding: {entry['finding']})" if entry["finding"] else ""
            text = (
                f"{entry['alarm_time'] or '-'}  {entry['bed']}  {entry['verdict'].upper()} "
                f"{entry['alarm']}{found}{again}: {entry['reason']}"
            )
        case "notice":
            text = f"bed {entry['bed']}: {entry['text']}" if entry["bed"] else entry["text"]
        case "end":
            text = f"stopped: {_counts(entry)}"
        case _:
            return None
    return printable(text)


def _counts(status: Entry) -> str:
    parts = [tally(status), f"{status['unjudged']} not judged"]
    if status["queued"] is not None:
        parts.append(f"{status['delivered']} passed on, {status['queued']} queued")
    parts.append(f"{counted(status['messages'], 'message')}, {status['refused']} refused")
    return " | ".join(parts)


def summary(status: Entry) -> list[Line]:
    size = f"{counted(status['beds'], 'bed')} on {counted(status['connections'], 'connection')}"
    return [(f"{size} | {_counts(status)}", "")]


def bed_lines(ward: Ward, now: float, room: int) -> list[Line]:
    """If the beds do not fit in `room` lines, those that need attention come first."""
    beds = sorted(ward.beds.values(), key=lambda bed: bed.key)
    if not beds:
        return [("No monitor has sent anything yet.", FAINT)]
    more = []
    if len(beds) >= room:
        beds.sort(key=lambda bed: [RED, YELLOW, CYAN, ""].index(_colour(bed, now)))
        fit = max(room - 2, 0)
        beds, more = beds[:fit], [(f"and {len(beds) - fit} more", FAINT)]
    rows = [("Bed", "Channels", "Signal at", "Lag", "Last verdicts")]
    rows += [_row(bed, now) for bed in beds]
    colours = [BOLD, *(_colour(bed, now) for bed in beds)]
    return [*zip(table(rows, "   r").split("\n"), colours, strict=True), *more]


def _colour(bed: WardBed, now: float) -> str:
    if bed.verdicts and bed.verdicts[-1].sound:
        return RED
    lag = bed.timed.intake.lag(now)
    return YELLOW if lag is None or lag > _LATE else CYAN if bed.verdicts else ""


def _row(bed: WardBed, now: float) -> tuple[str, str, str, str, str]:
    verdicts = ["waiting" for each in bed.timed.inquiries if each.verdict is None][:1]
    verdicts += map(_brief, reversed(bed.verdicts))
    name, last = bed.name[-_WIDEST_BED:], ", ".join(verdicts)
    timeline, lag = bed.timed.timeline, bed.timed.intake.lag(now)
    if timeline is None or lag is None:
        return name, "none", "-", "-", last
    frames = timeline.read(max(timeline.head - JUDGED, 0), max(timeline.head, RATE))
    channels = ", ".join(
        f"{signal} {plain_quality(frames[:, channel])}"
        for channel, signal in timeline.channels.items()
    )
    reached = moment_of(timeline.time_at(timeline.head)).astimezone()
    return name, channels or "none", f"{reached:%H:%M:%S}", f"{lag:.1f} s", last


def _brief(verdict: Verdict) -> str:
    done = "RAISED" if verdict.second_look else action(verdict).upper()
    found = f" (finding: {verdict.finding})" if verdict.finding else ""
    return f"{done} {verdict.alarm.type}{found}"
