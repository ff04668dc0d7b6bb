"""No alert that was acknowledged is lost, whatever the receiver, the disk or a kill does."""

import asyncio
import random
import sqlite3
import stat
import threading
import time
from contextlib import closing, suppress

import pytest
from feeds import PRIVATE, VTACH, alert, message, waves
from listeners import PATIENCE, Listener, Pager, eventually, exchange

from pyalarm.errors import InputError
from pyalarm.live.forward import courier
from pyalarm.live.forward.outbox import Outbox
from pyalarm.live.forward.store import Store, default_store
from pyalarm.live.hl7.message import Message
from pyalarm.live.network import Address

OTHER = "196916^MDC_EVT_SENSOR_DISCONN^MDC"


def stored(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_a_kill_loses_nothing_that_is_queued_waiting_or_watched(tmp_path):
    with Pager() as pager:
        flags = ("--forward", pager.port, "--deadline", 60)
        owed = [alert(30, own="watched"), alert(60, VTACH), alert(5, OTHER), alert(3)]
        with Listener(tmp_path, *flags) as listener, listener.connect() as feed:
            over = [alert(29, own="over"), alert(29, phase="end", parent="over")]
            assert {exchange(feed, each)[0] for each in (waves(0, 30), *over, *owed)} == {"CA"}
            listener.hear("ALERTS ARE NOT GETTING THROUGH")
        files = list((tmp_path / "pyalarm").iterdir())
        assert {stat.S_IMODE(path.stat().st_mode) for path in files} == {0o600}
        assert PRIVATE[0].encode() in stored(tmp_path)

        with Listener(tmp_path, *flags) as listener:
            listener.hear("4 messages queued")
            pager.open()
            eventually(lambda: pager.accepted == owed)
            listener.hear("is back")
            eventually(lambda: PRIVATE[0].encode() not in stored(tmp_path))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(4))
def test_a_kill_at_any_moment(tmp_path, seed):
    rng, acknowledged = random.Random(seed), []
    with Pager(lambda _: rng.choice(["CA"] * 8 + ["CE", "hang up"])).open() as pager:
        for _ in range(2):
            with (
                Listener(tmp_path, "--forward", pager.port) as listener,
                listener.connect() as feed,
            ):
                threading.Timer(rng.uniform(0.05, 0.3), listener.process.kill).start()
                with suppress(IndexError, ConnectionError):
                    for n in range(300):
                        each = alert(n, rng.choice([OTHER, VTACH]), bed=f"B{n}")
                        if exchange(feed, each)[0] == "CA":
                            acknowledged.append(each)
                listener.process.wait()
        pager.answer = lambda _: "AA"
        with Listener(tmp_path, "--forward", pager.port):
            eventually(lambda: set(pager.accepted) >= set(acknowledged))


@pytest.fixture
def deliver(tmp_path, monkeypatch):
    """Run a hasty courier until the queue is empty or `until` holds; return what it said."""
    for name, value in {"_TURN": 0.05, "_RECONNECT": 0.01, "_RETRY": (0.01, 0.05)}.items():
        monkeypatch.setattr(courier, name, value)

    async def run(pager, messages, until):
        said = []
        with closing(Outbox(Store(tmp_path / "queue"), 1 << 20, said.append)) as outbox:
            carrier = courier.Courier(outbox, Address("127.0.0.1", pager.port), None, said.append)
            for each in messages:
                parcel = outbox.hold(Message(each), bulk=b"ORU^R01" in each)
                parcel.alert, parcel.ends = Message(each).named("PV1")[0][3], b"|end|" in each
                outbox.release(parcel)
            task = asyncio.create_task(carrier.run())
            async with asyncio.timeout(PATIENCE):
                while len(outbox) and not until(carrier.fault):
                    await asyncio.sleep(0.005)
            task.cancel()
            return said, carrier.fault, len(outbox)

    return lambda pager, *messages, until=lambda _: False: asyncio.run(run(pager, messages, until))


@pytest.mark.parametrize("answer", ["CE", "AR", None, "hang up"])
def test_a_message_that_the_receiver_will_not_take_is_kept_and_delays_no_other(deliver, answer):
    bad, good = alert(1, bed="bad"), alert(1)
    with Pager(lambda each: answer if each == bad else "AA").open() as pager:
        _, _, left = deliver(
            pager, bad, good, until=lambda _: pager.accepted and time.sleep(0.05) is None
        )
    assert pager.accepted[0] == good
    assert left >= 1


def test_a_receiver_that_is_slow_while_alerts_wait_is_complained_of(deliver):
    with Pager(lambda _: time.sleep(0.1) or "AA").open() as pager:
        said, _, _ = deliver(pager, alert(1), alert(2))
    assert "is back" in said[-1]


def test_an_answer_for_another_message_is_no_delivery_and_is_named(deliver):
    spaced = alert(1, id="a").replace(b"|", b"#").replace(b"Alarm", b"|" * 9 + b"b|")
    with Pager().open() as pager:  # which takes "b" for the id
        _, fault, left = deliver(pager, spaced, until=lambda fault: fault)
    assert "MSA-2" in fault
    assert left == 1


def test_a_refused_start_is_retried_and_its_end_does_not_overtake_it(deliver):
    start, end = alert(1), alert(2, phase="end")
    with Pager(lambda _: "CA" if len(pager.seen) > 3 else "CR").open() as pager:
        said, fault, _ = deliver(pager, start, end)
    assert pager.seen == [start] * 4 + [end]
    assert (fault, "is back" in said[0]) == (None, True)


def test_a_receiver_that_stops_answering_is_told_of_and_called_again(deliver, monkeypatch):
    monkeypatch.setattr(courier, "_PATIENCE", (0.1, 60))
    with Pager(lambda _: "CA" if len(pager.seen) > 1 else None).open() as pager:
        said, _, _ = deliver(pager, each := alert(1))
    assert (pager.accepted[0], "is back" in said[0]) == (each, True)


def test_one_answer_never_settles_two_messages_with_one_id(deliver):
    first, second = alert(1, id="0"), alert(2, id="0", bed="B")
    with Pager(lambda each: time.sleep(0.15) or ("CA" if pager.seen[1:] else "CE")).open() as pager:
        deliver(pager, first, second)
    assert set(pager.accepted) == {first, second}


def test_observations_go_last_and_only_they_are_ever_given_up(deliver):
    numbers, urgent = message("ORU^R01"), alert(1)
    with Pager(lambda each: "CA" if each == urgent else "CR").open() as pager:
        said, _, _ = deliver(pager, numbers, urgent)
    assert pager.seen == [urgent] + [numbers] * 5
    assert "given up" in said[0]


def test_a_disk_that_fails_withholds_the_acknowledgement_until_it_works(tmp_path):
    async def run(outbox, store):
        task = asyncio.create_task(outbox.write())
        store._db.execute("PRAGMA max_page_count = 3")
        outbox.hold(Message(message("ORU^R40", "NTE|" + "x" * 50_000)))
        results = [await outbox.saved()]
        store._db.execute("PRAGMA max_page_count = 1000")
        results.append(await outbox.saved())
        task.cancel()
        return results

    said, store = [], Store(tmp_path / "queue")
    with closing(Outbox(store, 1 << 20, said.append)) as outbox:
        assert asyncio.run(run(outbox, store)) == [False, True]
    assert "full" in said[0]
    with closing(Store(tmp_path / "queue")) as again:
        assert len(again.found) == 1


def test_listeners_with_one_receiver_have_a_queue_each_and_none_is_orphaned(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    receiver = Address("pager", 2575)
    with closing(default_store(receiver)) as first, closing(default_store(receiver)) as second:
        first.commit([(7, False, b"one")], [])
        second.commit([(7, False, b"two")], [])
        with pytest.raises(InputError, match="another process"):
            Store(first.path)
    with closing(default_store(receiver)) as only:
        assert only.found == [(7, False, b"one"), (8, False, b"two")]
    assert stored(tmp_path).count(b"two") == 1


@pytest.mark.parametrize(
    ("application", "version", "refusal"),
    [(0x70796151, 1, None), (0x70796151, 2, "later pyalarm"), (0, 0, "another program's")],
)
def test_the_queues_format(tmp_path, application, version, refusal):
    with closing(sqlite3.connect(path := tmp_path / "queue")) as db:
        db.executescript(
            f"PRAGMA application_id = {application}; PRAGMA user_version = {version};"
            "CREATE TABLE messages (number INTEGER PRIMARY KEY, bulk INTEGER, data BLOB);"
            "INSERT INTO messages VALUES (1, 0, x'4d5348')"
        )
    if refusal:
        with pytest.raises(InputError, match=refusal):
            Store(path)
    else:
        with closing(Store(path)) as store:
            assert store.found == [(1, False, b"MSH")]


def test_after_a_restart_an_end_still_waits_for_its_start(deliver, tmp_path):
    start, end = alert(1), alert(2, phase="end")
    with closing(Store(tmp_path / "queue")) as store:
        store.commit([(1, False, start), (2, False, end)], [])
    with Pager(lambda _: "CA" if pager.seen[1:] else "CE").open() as pager:
        deliver(pager)
    assert pager.seen == [start, start, end]
