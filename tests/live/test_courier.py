"""What goes to the receiver, in what order, and what is made of its answers."""

import asyncio
import time
from types import SimpleNamespace

import pytest
from feeds import ASYSTOLE, OTHER, Bench, alert, message
from listeners import PATIENCE, Pager, ack

from pyalarm.live.forward import courier, lineup
from pyalarm.live.network import Address
from pyalarm.live.ward.site import Site

REPORT = b"MSH|^~\\&#||MockAM|||20191127160543||ORA^R41^ORA_R41|%s||2.7\rOBR|||0^x\rPRT|||Delivered"


def asking(accept, application, data):
    return data.replace(b"|AL|NE|", f"|{accept}|{application}|".encode())


@pytest.fixture
def deliver(monkeypatch):
    """Run a hasty courier until the queue is empty or `until` holds of it.

    The ward has no signal and no patience, so it passes everything on.
    """
    for name, value in {"_TURN": 0.05, "_RECONNECT": 0.01, "_RETRY": (0.01, 0.05)}.items():
        monkeypatch.setattr(courier, name, value)

    async def run(pager, messages, until, rows):
        bench, said, reports = Bench(Site(deadline=0), rows=rows), [], []
        carrier = courier.Courier(bench.outbox, Address("127.0.0.1", pager.port), None, said.append)
        carrier.relay = lambda id, report: reports.append((id, report.data))
        for each in messages:
            bench.send(each)
        task = asyncio.create_task(carrier.run())
        async with asyncio.timeout(PATIENCE):
            while not (until(carrier) if until else len(bench.outbox) == 0):
                await asyncio.sleep(0.005)
        task.cancel()
        return SimpleNamespace(
            said=said, fault=carrier.fault, left=len(bench.outbox), reports=reports
        )

    return lambda pager, *sent, until=None, rows=(): asyncio.run(run(pager, sent, until, rows))


def test_lethal_alerts_go_first_and_then_the_others_by_priority(deliver):
    low = [alert(n, OTHER, priority="PL") for n in range(150)]
    none, medium, high = (alert(1, OTHER, priority=each) for each in ("PN", "PM", "PH"))
    numbers, lethal = message("ORU^R01"), alert(1, priority="PL")
    with Pager().open() as pager:
        deliver(pager, numbers, none, *low, medium, high, lethal)
    assert pager.seen == [lethal, high, medium, *low, none, numbers]


def test_an_alert_that_escalates_takes_its_start_with_it(deliver):
    others = [alert(n, OTHER, priority="PM", bed="B") for n in range(3)]
    start = alert(1, OTHER, own="x", priority="PL")
    later = alert(2, OTHER, "escalate", parent="x", priority="PH")
    with Pager().open() as pager:
        deliver(
            pager, *others, start, later, end := alert(3, OTHER, "end", parent="x", priority="PN")
        )
    assert pager.seen == [start, later, end, *others]


@pytest.mark.parametrize("asks", [("NE", "NE"), ("ER", "NE")])
def test_no_answer_is_awaited_that_cannot_come(deliver, monkeypatch, asks):
    monkeypatch.setattr(courier, "_TURN", PATIENCE / 10)
    sent = [asking(*asks, alert(n // 2, OTHER, ("start", "end")[n % 2])) for n in range(30)]
    with Pager(lambda _: None).open() as pager:
        deliver(pager, *sent, until=lambda _: len(pager.seen) == 30)
    assert pager.seen == sent


@pytest.mark.parametrize("answer", ["CE", "AR", None, "hang up"])
def test_a_message_that_the_receiver_will_not_take_is_kept_and_delays_no_other(deliver, answer):
    bad, good = alert(1, own="bad"), [alert(2, own="good"), alert(3, phase="end", parent="good")]
    with Pager(lambda each: answer if each == bad else "AA").open() as pager:
        result = deliver(pager, bad, *good, until=lambda carrier: carrier.delivered == 2)
    assert (pager.accepted[:2], result.left) == (good, 1)


@pytest.mark.parametrize("event", [ASYSTOLE, OTHER])
@pytest.mark.parametrize("parent", ["x", ""])
@pytest.mark.parametrize("restarted", [False, True])
def test_an_end_never_overtakes_a_start_that_is_refused(deliver, event, parent, restarted):
    start, end = sent = alert(1, event, own="x"), alert(2, event, "end", parent=parent)
    rows = [(n, False, each) for n, each in enumerate(sent)] * restarted
    with Pager(lambda _: "CA" if len(pager.seen) > 3 else "CR").open() as pager:
        result = deliver(pager, *sent * (not restarted), rows=rows)
    assert pager.seen == [start] * 4 + [end]
    assert (result.fault, "is back" in result.said[0]) == (None, True)


def test_the_next_alert_does_not_overtake_an_end_that_is_refused_once(deliver, monkeypatch):
    monkeypatch.setattr(courier, "_RETRY", (0.3, 0.3))
    start, end, again = alert(1), alert(2, phase="end"), alert(3)
    with Pager(lambda _: "CE" if len(pager.seen) == 2 else "CA").open() as pager:
        deliver(pager, start, end, again)
    assert pager.accepted == [start, end, again]


@pytest.mark.parametrize("beds", [1, 1000])
def test_a_receiver_that_refuses_everything_costs_work_in_proportion(monkeypatch, beds):
    """The count is of entries put into heaps, which is all that a choice takes."""
    pushed, push = [], lineup.heappush
    monkeypatch.setattr(lineup, "heappush", lambda *args: pushed.append(1) or push(*args))
    bench = Bench()
    for n in range(1000):
        where = {"bed": f"B{n % beds}"}
        bench.send(
            alert(n, OTHER, own=f"{n}", **where), alert(n, OTHER, "end", parent=f"{n}", **where)
        )
    line, tries = bench.outbox.lineup, 0
    for now in range(5):
        while parcel := line.take(now):
            assert b"|start|" in parcel.data
            parcel.refusals, tries = parcel.refusals + 1, tries + 1
            line.refuse(parcel, now + 1)
    assert tries > 3000
    assert len(pushed) <= 2 * tries + 2 * 2000
    bench.send(fresh := alert(1, OTHER, priority="PL", bed="new"))
    assert fresh in (line.take(9).data, line.take(9).data)


def test_a_refusal_by_the_application_undoes_the_acceptance(deliver):
    start, end = (asking("AL", "AL", each) for each in (alert(1), alert(2, phase="end")))

    def answer(each):
        if len(pager.seen) == 2:  # the end has followed the start, and only now is that refused
            return [ack("AE", start), "CA"]
        return "CA" if len(pager.seen) == 1 else ["CA", "AA"]

    with Pager(answer).open() as pager:
        deliver(pager, start, end, until=lambda carrier: pager.seen[3:] and not carrier.fault)
    assert pager.seen == [start, end, start, end]


def test_a_report_of_delivery_is_an_acceptance_and_is_relayed(deliver):
    with Pager(lambda _: [REPORT % b"7"]).open() as pager:
        result = deliver(pager, asking("AL", "AL", alert(1, id="7")))
    assert (len(pager.seen), result.fault, result.reports) == (1, None, [("7", REPORT % b"7")])


def test_commit_blocks_are_answers_and_are_returned(deliver):
    def answer(each):
        return None if each == b"\x06" else [b"\x15"] if len(pager.seen) == 1 else [b"\x06", "AA"]

    with Pager(answer).open() as pager:
        result = deliver(pager, each := alert(1), until=lambda _: b"\x06" in pager.seen)
    assert (pager.seen, result.left) == ([each, each, b"\x06"], 0)


def test_a_receiver_that_is_slow_while_alerts_wait_is_complained_of(deliver):
    with Pager(lambda _: time.sleep(0.1) or "AA").open() as pager:
        deliver(pager, alert(1), alert(2), until=lambda carrier: "slow" in (carrier.fault or ""))


def test_an_answer_for_another_message_is_no_delivery_and_is_named(deliver):
    with Pager(lambda _: [ack("CA", alert(1, id="b"))]).open() as pager:
        result = deliver(pager, alert(1, id="a"), until=lambda carrier: carrier.broken)
    assert ("MSA-2" in result.fault, result.left) == (True, 1)


def test_a_receiver_that_stops_answering_is_told_of_and_called_again(deliver, monkeypatch):
    monkeypatch.setattr(courier, "_PATIENCE", (0.1, 60))
    with Pager(lambda _: "CA" if len(pager.seen) > 1 else None).open() as pager:
        result = deliver(pager, each := alert(1))
    assert (pager.accepted[0], "is back" in result.said[0]) == (each, True)


@pytest.mark.parametrize("answer", ["CE", ["CA", "AE"], None, "hang up"])
def test_a_receiver_that_takes_nothing_is_a_broken_path(deliver, monkeypatch, answer):
    monkeypatch.setattr(courier, "_REFUSING", 0.2)
    monkeypatch.setattr(courier, "_PATIENCE", (0.1, 60))
    with Pager(lambda _: answer).open() as pager:
        assert deliver(pager, alert(1), until=lambda carrier: carrier.broken).left == 1


def test_one_message_that_is_always_refused_is_no_broken_path(deliver, monkeypatch):
    monkeypatch.setattr(courier, "_REFUSING", 0)
    bad, good = alert(1), alert(1, bed="B")
    with Pager(lambda each: "CE" if each == bad else "CA").open() as pager:
        result = deliver(pager, bad, good, until=lambda each: pager.seen[5:] and not each.broken)
    assert "refuses a message" in result.fault


def test_one_answer_never_settles_two_messages_with_one_id(deliver):
    first, second = alert(1, id="0"), alert(2, id="0", bed="B")
    with Pager(lambda each: time.sleep(0.15) or ("CA" if pager.seen[1:] else "CE")).open() as pager:
        deliver(pager, first, second)
    assert set(pager.accepted) == {first, second}


def test_an_observation_that_is_always_refused_is_given_up(deliver):
    numbers, urgent = message("ORU^R01"), alert(1)
    with Pager(lambda each: "CA" if each == urgent else "CR").open() as pager:
        result = deliver(pager, numbers, urgent)
    assert pager.seen == [urgent] + [numbers] * 5
    assert "given up" in result.said[0]


@pytest.mark.parametrize(
    ("answer", "left"), [("AR", 0), ("CR", 0), (["CA", "AR"], 0), ("AE", 1), ("hang up", 1)]
)
def test_an_admission_is_given_up_only_if_the_receiver_rejects_it(deliver, answer, left):
    def settled(carrier):
        return pager.seen[6:] or (pager.seen[4:] and not (carrier.delivered or carrier._outbox))

    with Pager(lambda _: answer).open() as pager:
        result = deliver(pager, message("ADT^A01"), until=settled)
    assert result.left == left
    assert left or [each.endswith("given up") for each in result.said] == [True]


def test_a_receiver_that_refuses_an_admission_is_no_broken_path(deliver, monkeypatch):
    monkeypatch.setattr(courier, "_REFUSING", 0)
    broken = []
    with Pager(lambda _: "AE").open() as pager:
        deliver(
            pager,
            message("ADT^A01"),
            until=lambda carrier: broken.append(carrier.broken) or pager.seen[3:],
        )
    assert not any(broken)


def test_an_alert_that_calls_itself_an_admission_is_never_given_up(deliver):
    with Pager(lambda _: "AR").open() as pager:
        odd = alert(1).replace(b"ORU^R40^ORU_R40", b"ADT^A08")
        assert deliver(pager, odd, until=lambda _: pager.seen[6:]).left == 1


@pytest.mark.parametrize("kind", ["ORU^R01", "ADT^A01"])
def test_a_receiver_that_takes_all_but_alerts_is_a_broken_path(deliver, monkeypatch, kind):
    monkeypatch.setattr(courier, "_REFUSING", 0)
    urgent, other = alert(1), message(kind)
    with Pager(lambda each: "CR" if each == urgent else "CA").open() as pager:
        deliver(pager, urgent, other, until=lambda carrier: carrier.delivered and carrier.broken)
