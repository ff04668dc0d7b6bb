"""What `pyalarm listen` costs. With --benchmark-disable each runs small, to show that it works."""

import gc
import json
import os
import re
import sys
import threading
import time
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from failover import storm
from feeds import BRADY, CODES, Bench, alert, message, obr, obx, signals, stamp
from listeners import PATIENCE, Listener, Pager, eventually, framed

# Name, the synthetic patient's signal, Hz, resolution and unit, as a Mindray monitor sends them.
WAVES = [
    ("II", "ecg1", 500, 0.001221, "mV"),
    ("V", "ecg2", 500, 0.001221, "mV"),
    ("ART", "abp", 128, 0.1, "mmHg"),
    ("PLETH", "ppg", 60, 0.001, ""),
]
_BED = re.compile(rb"PV1\|\|I\|(\d+)")
HISTORY = 300  # s that a bed has when it alarms, which is the most that a verdict reads


@pytest.fixture
def small(request):
    return request.config.getoption("benchmark_disable")


@cache
def rows(start, length):
    found = []
    for place, (name, signal, fs, step, unit) in enumerate(WAVES):
        counts = np.rint(signals(fs)[signal][start * fs : (start + length) * fs] / step).astype(int)
        found += [
            obx("NA", CODES[name], f"1.{place}", "^".join(map(str, counts))),
            obx("NM", "0^MDC_ATTR_SAMP_RATE^MDC", f"1.{place}.1", fs),
            obx("NM", "2327^MDC_ATTR_NU_MSMT_RES^MDC", f"1.{place}.2", step, unit),
            obx("NM", "262196^MDC_EVT_INOP^MDC", f"1.{place}.3", 32767),
        ]
    return found


@cache
def template(start, length):
    order = obr(stamp(start), stamp(start + length))
    return message("ORU^R01", order, *rows(start % 120, length), bed="<bed>")


def block(bed, start, length=1):
    return template(start, length).replace(b"<bed>", b"%d" % bed)


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


@pytest.mark.parametrize(
    ("beds", "within", "fate"),
    [
        (200, 20, "brief"),
        (200, 20, "lasting"),
        (200, 20, "paged"),
        (200, 1, "lasting"),
        (2000, 20, "brief"),
    ],
    ids=["brief", "lasting", "paged", "storm", "ten times the beds"],
)
def test_a_ward_in_real_time(beds, within, fate, small, tmp_path, capsys):
    """One gateway sends each bed's second in turn, and waits for each ACK.

    200 beds alarm once each, `within` so many seconds. Half of the alerts overtake their waves, and
    half follow them. One that is lasting stays active, and so is watched. One that is paged is
    true, and is timed to its arrival at a pager.
    """
    beds, alarming, seconds, history = (
        (beds // 100, 2, 2, 20) if small else (beds, 200, 20, HISTORY)
    )
    every = beds // alarming
    paged = {}
    pager = Pager(lambda data: paged.setdefault(_BED.search(data)[1], time.perf_counter()) and "CA")
    flags = ["--deadline", 60, "--metrics", 0, *["--forward", pager.port] * (fate == "paged")]
    kind = {"event": BRADY, "limit": "<110"} if fate == "paged" else {}
    with (
        pager.open(),
        Listener(tmp_path, *flags, read=False) as listener,
        listener.connect() as feed,
    ):
        pid, needed, answered = listener.process.pid, {}, {}
        for thread in Path(f"/proc/{pid}/task").iterdir():
            os.sched_setaffinity(int(thread.name), {max(os.sched_getaffinity(0))})

        def send(data):
            feed.sendall(framed(data))
            assert b"MSA|CA" in feed.recv(4096)

        def read_verdicts():
            while len(answered) < alarming:
                verdict = json.loads(listener.process.stdout.readline())
                answered.setdefault(int(verdict["bed"]), (time.perf_counter(), verdict))

        for start in range(0, history, 5):
            for bed in range(0, beds, every):
                send(block(bed, start, 5))
        for bed in range(beds):  # so that every bed exists, and their batches do not coincide
            send(block(bed, history, 1 + bed // every % 10))
            send(block(bed, history + 1 + bed // every % 10, 10 - bed // every % 10))
        first = history + 11
        for second in range(first, first + seconds):
            template(second, 1)

        (reader := threading.Thread(target=read_verdicts, daemon=True)).start()
        behind = 0
        spent, began = processor_seconds(pid), time.perf_counter()
        for second in range(seconds):
            for bed in range(beds):
                early = began + second + bed / beds - time.perf_counter()
                behind = max(behind, -early)
                time.sleep(max(early, 0))
                pair = [block(bed, first + second)]
                if alarms := bed % every == 0 and bed // every % min(within, seconds) == second:
                    pair.insert(bed // every % 2, alert(first + second + 1, bed=bed, **kind))
                for data in pair:
                    if alarms:
                        needed[bed] = time.perf_counter()
                    send(data)
                if alarms and fate != "lasting":
                    send(alert(first + second + 1, phase="end", bed=bed, **kind))
        took, spent = time.perf_counter() - began, processor_seconds(pid) - spent
        reader.join(PATIENCE)
        eventually(lambda: fate != "paged" or len(paged) == alarming)
        size = megabytes(pid)

    assert all(verdict["features"] for _, verdict in answered.values())
    delays = [1000 * (paged.get(b"%d" % bed, answered[bed][0]) - needed[bed]) for bed in needed]
    with capsys.disabled():
        print(
            f"\n{beds} beds: {seconds} s of signal in {took:.1f} s, {spent / seconds:.0%} of a "
            f"core, {1000 * spent / seconds / beds:.2f} ms for a bed's second, {size:.0f} MB; from "
            f"the last message to the {'pager' if paged else 'verdict'}, "
            f"p50 {np.median(delays):.1f} ms and p99 "
            f"{np.percentile(delays, 99):.1f} ms; the gateway was at most {behind:.2f} s behind"
        )


def test_memory_over_a_day(small, capsys):
    """Each bed has an alarm every 5 minutes, active for 10 s, and loses a block every 20."""
    beds, hours = (1, 0.5) if small else (2, 24)
    bench, sizes = Bench(), []
    verdicts = 0
    for start in range(0, int(hours * 3600) + 1, 5):
        for bed in range(beds):
            if start % 1200 != 100:
                bench.send(template.__wrapped__(start, 5).replace(b"<bed>", b"%d" % bed))
            if start % 300 in (50, 60):
                bench.send(alert(start, phase="start" if start % 300 == 50 else "end", bed=bed))
        bench.wait(5)
        verdicts += len(bench.verdicts)
        bench.entries.clear()
        while bench.outbox.released:
            bench.outbox.drop(bench.outbox.released.pop())
        if start and start % int(hours * 3600 / 4) == 0:
            gc.collect()
            sizes.append((start / 3600, megabytes(os.getpid()), sys.getallocatedblocks()))
    assert verdicts >= beds * hours * 12
    assert small or sizes[-1][2] - sizes[0][2] < 1000  # caches are still filling in the first hours
    with capsys.disabled():
        told = (f"{at:g} h: {size:.1f} MB, {objects} objects" for at, size, objects in sizes)
        print(f"\n{beds} beds, {verdicts} verdicts; after " + "; ".join(told))


def test_failing_over_behind_haproxy(small, tmp_path, capsys):
    if small:
        return  # `make sweep` runs the same storm
    lost, pauses = storm(tmp_path)
    assert not lost
    with capsys.disabled():
        told = (f"{event}: {pause:.2f} s" for event, pause in pauses.items())
        print("\nThe longest pause at the pager after " + "; ".join(told))
