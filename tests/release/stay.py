"""A short stay on a ward, through whichever `pyalarm listen` is installed.

`freeze.py` runs it on a release, which leaves a log, a queue and kept records in the folder. The
tests run it again on a copy of that folder, as a hospital does that has upgraded.
"""

import gzip
import hashlib
import json
from contextlib import chdir

from listeners import Listener, exchange

import pyalarm

JUDGED = 3  # alerts in the feed
FIRST_DAY, NEXT_DAY = b"20210304", b"20210305"


def feed(folder, day):
    messages = gzip.decompress((folder / "feed.hl7.gz").read_bytes())
    return messages.replace(FIRST_DAY, day).split(b"\n")


def listen(folder, pager, day=FIRST_DAY, before=lambda: None):
    """Send the folder's feed once `before` has returned. Return the verdicts that are printed."""
    flags = "--site site.toml --log listen.jsonl --keep kept --queue queue.db --forward"
    with chdir(folder), Listener(folder, *flags.split(), pager.port) as listener:
        before()
        with listener.connect() as connection:
            assert {exchange(connection, message)[0] for message in feed(folder, day)} == {"AA"}
        verdicts = [listener.verdict() for _ in range(JUDGED)]
        listener.stop()
    return verdicts


def kept(folder, command):
    """Return what a program can read of each kept record: its frames, and the alarm in it."""
    found = {}
    for line in command("judge", folder / "kept", "--json", "--jobs", 1)[1].splitlines():
        verdict = json.loads(line)
        frames = pyalarm.open_record(folder / "kept" / verdict["record"]).frames()
        digest = hashlib.sha256(frames.tobytes()).hexdigest()
        found[verdict["record"]] = [verdict["alarm"], verdict["at"], digest]
    return found
