"""Entries as plain lines of text."""

from pyalarm.live.stream import Entry
from pyalarm.support.terminal import printable


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def link_state(link: Entry) -> str:
    state = "up" if link["connected"] else "DOWN, so every alarm sounds"
    names = {
        "retries": "retries",
        "crc_errors": "damaged",
        "outages": "outages",
        "resets": "resets",
    }
    faults = [f"{name} {link[key]}" for key, name in names.items() if link[key]]
    return f"link {state}" + (f" ({', '.join(faults)})" if faults else "")


def tally(counts: Entry) -> str:
    again = f" ({counts['second_looks']} raised again)" if counts["second_looks"] else ""
    return f"{counts['sounded']} sounded, {counts['suppressed']} suppressed{again}"


def as_line(entry: Entry) -> str:
    return printable(f"{clock(entry['t'])}  {_words(entry)}")


def _words(entry: Entry) -> str:
    match entry["event"]:
        case "start":
            wiring = ", ".join(f"{slot.upper()}={name}" for slot, name in entry["signals"].items())
            place = entry["port"] or "the C core"
            return f"start     {entry['record']} ({wiring}) to {entry['method']} on {place}"
        case "status":
            parts = [
                f"{slot.upper()} {each['quality']}" + (f" {each['bpm']} bpm" if each["bpm"] else "")
                for slot, each in entry["channels"].items()
            ]
            parts += [link_state(entry["link"])] if entry["link"] else []
            parts += [f"{entry['behind_s']:.1f} s behind"] if entry["behind_s"] >= 1 else []
            return f"status    {', '.join(parts)}"
        case "link":
            return f"link      {link_state(entry['link']).removeprefix('link ')}"
        case "alarm":
            return f"alarm     {entry['alarm']}"
        case "verdict":
            when = f" after {entry['delay_s']:g} s" if entry["delay_s"] else ""
            again = ", at a second look" if entry["second_look"] else ""
            return f"{entry['verdict'].upper():9} {entry['alarm']}{when}{again}: {entry['reason']}"
        case _:
            return f"{entry['why']:9} {tally(entry)}"
