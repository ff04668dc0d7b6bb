"""No alert that was acknowledged is lost, whatever the disk or a kill does."""

import asyncio
import random
import resource
import sqlite3
import stat
import threading
from contextlib import closing, suppress

import pytest
from failover import storm
from feeds import OTHER, PRIVATE, VTACH, alert, waves
from listeners import PATIENCE, Listener, Pager, eventually, exchange

from pyalarm.errors import InputError
from pyalarm.live.forward.outbox import Outbox
from pyalarm.live.forward.parcel import Parcel, Route, Urgency
from pyalarm.live.forward.store import Store, default_store
from pyalarm.live.network import Address


def stored(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_a_kill_loses_nothing_that_is_queued_waiting_or_watched(tmp_path):
    with Pager() as pager:
        flags = ("--forward", pager.port, "--deadline", 60)
        owed = [alert(34, own="watched"), alert(60, VTACH), alert(3), alert(5, OTHER)]
        with Listener(tmp_path, *flags) as listener, listener.connect() as feed:
            over = [alert(29, own="over"), alert(29, phase="end", parent="over")]
            assert {
                exchange(feed, each)[0] for each in (waves(0, 29), *over, waves(29, 5), *owed)
            } == {"CA"}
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


def fill_disk(limit=0):
    """Return what keeps a new process from writing past this byte of any file."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))


def test_a_disk_that_is_full_from_the_start_stops_nothing_and_a_retry_pages_once(tmp_path):
    queue, true = tmp_path / "queue", alert(46, bed="B")
    flags = ("--queue", queue, "--log", tmp_path / "log", "--keep", tmp_path / "kept")
    with (
        Pager() as pager,
        Listener(tmp_path, "--forward", pager.port, *flags, before=fill_disk()) as listener,
        listener.connect() as feed,
    ):
        listener.hear("would not outlive a restart")
        for each in (waves(0, 30), waves(0, 46, arrest=True, bed="B")):
            assert exchange(feed, each)[0] == "CA"
        assert [exchange(feed, true)[0] for _ in range(20)] == ["CE"] * 20
        assert listener.verdict()["kept"] is None
        false = alert(30)
        assert [exchange(feed, false)[0] for _ in range(2)] == ["CE", "CA"]
        exchange(feed, alert(30, phase="end"))
        pager.open()
        eventually(lambda: exchange(feed, true)[0] == "CA")

        resource.prlimit(listener.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        listener.hear("can be written again")
        last = alert(1, OTHER)
        assert exchange(feed, last)[0] == "CA"
        eventually(lambda: last in pager.accepted)
        assert pager.seen == [true, last]


def test_a_full_disk_hides_nothing_that_the_queue_holds(tmp_path):
    with closing(Store(queue := tmp_path / "queue")) as store:
        store.commit([(1, False, owed := alert(1))], [])
    with (
        Pager().open() as pager,
        Listener(tmp_path, "--forward", pager.port, "--queue", queue, before=fill_disk()),
    ):
        eventually(lambda: pager.accepted == [owed])


def test_what_is_taken_while_the_disk_fails_is_written_when_it_works(tmp_path):
    def hold(outbox):
        outbox.hold(parcel := Parcel(b"x" * 50_000, "", True, Route(Urgency.HIGH)))
        return parcel

    async def run(outbox, store):
        task = asyncio.create_task(outbox.write(print))
        store._db.execute("PRAGMA max_page_count = 3")
        delivered, _ = hold(outbox), hold(outbox)
        results = [await outbox.saved()]
        outbox.drop(delivered)
        store._db.execute("PRAGMA max_page_count = 1000")
        results.append(await outbox.saved())
        task.cancel()
        return results

    said, store = [], Store(tmp_path / "queue")
    with closing(Outbox(store, 1 << 20, said.append)) as outbox:
        assert asyncio.run(run(outbox, store)) == [False, True]
    assert "full" in said[0]
    with closing(Store(tmp_path / "queue")) as again:
        assert len(again.leftovers()) == 1


def test_a_disk_that_hangs_withholds_the_acknowledgement_and_shows(tmp_path):
    async def run(outbox):
        task = asyncio.create_task(outbox.write(print))
        outbox.hold(Parcel(b"x", "", True, Route(Urgency.HIGH)))
        await asyncio.to_thread(hanging.wait)
        saved = asyncio.create_task(outbox.saved())
        await asyncio.sleep(0)
        now.append(10)
        assert (outbox.stalled, saved.done()) == (True, False)
        freed.set()
        assert await saved and not outbox.stalled
        task.cancel()

    hanging, freed, now, store = threading.Event(), threading.Event(), [0], Store(tmp_path / "q")
    store.commit = lambda *_: hanging.set() or freed.wait(PATIENCE)
    with closing(Outbox(store, 1 << 20, print, lambda: now[-1])) as outbox:
        asyncio.run(run(outbox))


def test_listeners_with_one_receiver_have_a_queue_each_and_none_is_orphaned(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    receiver = Address("pager", 2575)
    with closing(default_store(receiver)) as first, closing(default_store(receiver)) as second:
        first.commit([(7, False, b"one")], [])
        second.commit([(7, False, b"two")], [])
        with pytest.raises(InputError, match="another process"):
            Store(first.path)
    with closing(default_store(receiver)) as only:
        assert [data for _, _, data in only.leftovers()] == [b"one", b"two"]
        assert only.leftovers() == []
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
            assert store.leftovers() == [(1, False, b"MSH")]


def test_a_standby_sends_what_a_killed_listener_had_acknowledged(tmp_path):
    with Pager().open() as pager:
        flags = ("--forward", pager.port, "--deadline", 60)
        with Listener(tmp_path, *flags) as primary, Listener(tmp_path, *flags):
            with primary.connect() as feed:
                exchange(feed, waiting := alert(30))
            primary.process.kill()
            eventually(lambda: pager.accepted == [waiting])


@pytest.mark.sweep
def test_behind_haproxy_a_listener_may_be_killed_frozen_and_replaced(tmp_path):
    lost, _ = storm(tmp_path)
    assert not lost
