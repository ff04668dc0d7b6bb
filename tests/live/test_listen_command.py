"""`pyalarm listen` and `pyalarm replay`, over real connections."""

import json
import os
import pty
import re
import socket
import ssl
import subprocess
import sys
from contextlib import ExitStack, suppress

import hl7
import pytest
from feeds import BED, PRIVATE, VTACH, alert, message, waves
from hl7.client import MLLPClient
from listeners import Listener, Pager, eventually, exchange, framed, read_frame

from pyalarm import judge
from pyalarm.cli import main
from pyalarm.sources.synthetic import synthetic_alarms

SMALL = """version = 1
deadline = 60
[capacity]
connections = 8
frame_bytes = 100_000
frame_seconds = 3
silent_seconds = 3
"""


@pytest.fixture(scope="module")
def listener(tmp_path_factory):
    """One for all the tests that need nothing special, each with beds of its own."""
    with Listener(tmp_path_factory.mktemp("listen"), "--deadline", 60) as made:
        yield made


def judged(capsys, *arguments):
    capsys.readouterr()
    assert main(["judge", "--json", "--jobs", "1", *map(str, arguments)]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def essence(verdict):
    keys = ("alarm", "at", "verdict", "reason", "finding", "delay_s", "score", "features")
    return [verdict[key] for key in keys]


def test_an_independent_client_with_alerts_on_their_own_connection(listener):
    with (
        MLLPClient("127.0.0.1", listener.port) as feed,
        MLLPClient("127.0.0.1", listener.port) as alerts,
    ):
        for bed, at in (("A^^1", 30), ("A^^2", 46)):
            answer = hl7.parse(
                alerts.send_message(alert(at, bed=bed, id=bed[-1])).strip(b"\x0b\x1c\r")
            )
            assert (answer["MSA.1"], answer["MSA.2"], answer["MSH.5"]) == ("CA", bed[-1], "GATEWAY")
            alerts.send_message(alert(at, phase="end", bed=bed))
        for second in range(46):
            for bed in ("A^^1", "A^^2"):
                assert b"MSA|CA|" in feed.send_message(waves(second, arrest=True, bed=bed))
    verdicts = [listener.verdict(), listener.verdict()]
    assert [(v["bed"], v["verdict"]) for v in verdicts] == [("A^^1", "suppress"), ("A^^2", "sound")]
    assert verdicts[0]["alarm_time"] == "2021-03-04T05:06:37.000+00:00"


def test_the_reference_messages_are_acknowledged_and_passed_on(data, tmp_path):
    names = ("PCD04_alarm", "PCD04_watchdog", "ACK_watchdog")
    sent = [(data / "monitors" / "hl7" / f"{name}.txt").read_bytes() for name in names]
    with Pager().open() as pager, Listener(tmp_path, "--forward", pager.port) as listener:
        with MLLPClient("127.0.0.1", listener.port) as client:
            answers = [client.send_message(each) for each in sent]
        assert b"MSA|CA|0\r" in answers[0]
        assert b"MSA|CA|2df8823a-f8fb-44e0-a4ba-1d826e0809f1\r" in answers[1]
        eventually(lambda: pager.seen == sent)
        assert listener.stop() == 143
        assert listener.lines.empty()


def test_the_synthetic_ward_gets_the_verdicts_of_judge(listener, capsys):
    assert main(["replay", "--synthetic", "--to", str(listener.port), "--speed", "inf"]) == 0
    assert "10 beds, 10 alarms" in capsys.readouterr().out
    live = {each["bed"]: each for each in (listener.verdict() for _ in range(10))}
    for case in synthetic_alarms():
        verdict = live["REPLAY^^" + case.name.removeprefix("synthetic-")]
        expected = judge(case.frames, case.alarm)
        assert (verdict["reason"], verdict["features"]) == (expected.reason, expected.features)


@pytest.mark.parametrize("every", [250, pytest.param(12, marks=pytest.mark.sweep)])
def test_replayed_challenge_records_get_the_verdicts_of_judge(listener, data, capsys, every):
    records = sorted((data / "challenge2015").glob("*.hea"))[::every]
    arguments = ["--to", f"127.0.0.1:{listener.port}", "--speed", "inf"]
    assert main(["replay", *map(str, records), *arguments]) == 0
    live = {each["bed"]: each for each in (listener.verdict() for _ in records)}
    for expected in judged(capsys, *records):
        verdict = live["REPLAY^^" + expected["record"]]
        assert essence(verdict) == essence(expected)
        assert verdict.keys() > expected.keys()


def test_a_trial_logs_and_keeps_and_names_no_patient(tmp_path, capsys):
    log, kept = tmp_path / "log.jsonl", tmp_path / "kept"
    with Listener(tmp_path, "--log", log, "--keep", kept, "--deadline", 0.2) as listener:
        assert "only watching" in listener.opening
        with listener.connect() as feed:
            for each in (waves(0, 50, arrest=True), alert(46), alert(99, VTACH)):
                exchange(feed, each)
            exchange(feed, alert(1, f"1^{PRIVATE[1]}"))
            exchange(feed, waves(50).replace(b"^-", b"^" + PRIVATE[2].encode()))
            assert exchange(feed, b"PID|||" + PRIVATE[0].encode())[0] == "AR"
            live, late = listener.verdict(), listener.verdict()
        assert listener.stop() == 143
    assert (late["verdict"], late["reason_code"], late["kept"]) == ("sound", "frames_lost", None)
    assert essence(live) == essence(*judged(capsys, kept / live["kept"]))
    entries = [json.loads(line) for line in log.read_text().splitlines()]
    assert {each["event"] for each in entries} == {"start", "verdict", "unjudged", "notice", "end"}
    assert (entries[-1]["sounded"], entries[-1]["refused"]) == (2, 1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["kept", "log.jsonl"]
    written = [path.name.encode() + path.read_bytes() for path in (log, *kept.iterdir())]
    everything = b"".join(written) + "".join(listener.said).encode() + json.dumps(live).encode()
    assert not [word for word in PRIVATE if word.encode() in everything]


def test_bad_peers_are_refused_and_disturb_no_bed(tmp_path):
    (site := tmp_path / "site.toml").write_text(SMALL)
    first, second = waves(0, 10), waves(10, 10)
    with Listener(tmp_path, "--site", site) as listener, ExitStack() as opened:

        def connect(source="127.0.0.1"):
            return opened.enter_context(listener.connect(source))

        good = connect()
        exchange(good, first)
        quiet = connect()  # the same gateway's connection for alerts
        silent, slow, web = (connect("127.0.0.2") for _ in range(3))
        slow.sendall(b"\x0bMSH|^~")
        web.sendall(b"GET / HTTP/1.1\r\n\r\n")
        huge = message("ORU^R01", "NTE|" + "x" * 300_000, id="big")
        assert exchange(good, huge) == ["CR", "big", "a frame is larger than 100000 bytes"]
        assert exchange(good, b"\xff\xfe") == ["AR", "", "not an HL7 message"]
        good.sendall(b"\0\r\nstray\x0bcut off")
        assert exchange(good, second)[0] == "CA"
        for peer, why in ((web, b"not HL7"), (slow, b"took too long"), (silent, b"no message")):
            assert why in read_frame(peer)
            assert read_frame(peer) == b""
        assert exchange(quiet, alert(20))[0] == "CA"
        assert listener.verdict()["verdict"] == "suppress"

        crowd = [connect("127.0.0.2") for _ in range(20)]
        assert read_frame(crowd[0]) == b""
        for _ in range(6):  # each takes the place of one that is silent
            assert exchange(connect("127.0.0.3"), message("ADT^A08"))[0] == "CA"
        assert b"too many connections" in read_frame(connect())
        assert exchange(good, waves(20))[0] == "CA"


@pytest.mark.sweep
def test_a_peer_that_reads_no_answers_and_an_output_that_nobody_reads_stop_nothing(tmp_path):
    (site := tmp_path / "site.toml").write_text(SMALL)
    with Listener(tmp_path, "--site", site, read=False) as listener:
        with listener.connect() as deaf, suppress(ConnectionError):
            for _ in range(100):
                deaf.sendall(framed(b"MSH|^~\\&|" + b"|".join([b"x" * 250] * 6)) * 1000)
        listener.hear("acknowledgements are not being read")
        with listener.connect() as feed:
            assert {exchange(feed, alert(n, bed=""))[0] for n in range(600)} == {"CA"}


def test_tls_admits_only_known_clients_and_reaches_the_pager(tmp_path, certificates, capsys):
    def own(name):
        return [
            "--tls-cert",
            f"{certificates}/{name}.pem",
            "--tls-key",
            f"{certificates}/{name}.key",
        ]

    trusted = certificates / "gateway.pem"
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(trusted, certificates / "gateway.key")
    with Pager(tls=context).open() as pager:
        flags = ["--tls-client-ca", trusted, "--forward", pager.port, "--forward-ca", trusted]
        with Listener(tmp_path, *own("ours"), *flags) as listener:
            replay = ["replay", "--synthetic", "asystole-true", "--speed", "inf"]
            replay += ["--to", str(listener.port)]
            secure = [*replay, "--tls-ca", str(certificates / "ours.pem")]
            assert [main(each) for each in (replay, secure, secure + own("stranger"))] == [2, 2, 2]
            listener.hear("peer did not return a certificate")
            assert main(secure + own("gateway")) == 0
            assert listener.verdict()["verdict"] == "sound"
            eventually(lambda: len(pager.accepted) == 2)
    assert len(capsys.readouterr().err.splitlines()) == 3


@pytest.mark.sweep
def test_a_terminal_shows_the_ward_and_is_given_back():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "pyalarm", "listen", "0"]
    screen = os.environ | {"TERM": "xterm", "COLUMNS": "160", "LINES": "20"}
    shown = b""

    def see(words):
        nonlocal shown
        while not (found := re.search(words, shown)):
            shown += os.read(ours, 1 << 16)
        return found

    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=screen) as process:
        try:
            os.close(theirs)
            with socket.create_connection(("127.0.0.1", int(see(rb"\.1:(\d+),")[1]))) as feed:
                exchange(feed, waves(0, 30))
                exchange(feed, alert(30))
                see(
                    re.escape(BED.encode()) + rb" +II ok, V ok, ART ok, PLETH ok .* s  SUPPRESS asy"
                )
                see(rb"1 bed on 1 connection \| 0 sounded, 1 suppressed")
            process.terminate()
            see(rb"(?s)\x1b\[\?1049l.*SUPPRESS asystole.*stopped")
        finally:
            process.kill()
            os.close(ours)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("listen nowhere", "is not [HOST:]PORT"),
        ("listen 70000", "is not [HOST:]PORT"),
        ("listen {taken}", "address already in use"),
        ("listen 0 --forward 0", "is not [HOST:]PORT"),
        ("listen 0 --queue q", "--queue needs --forward"),
        ("listen 0 --deadline nan", "the deadline must be"),
        ("listen 0 --tls-client-ca ca", "--tls-client-ca needs --tls-cert"),
        ("listen 0 --tls-cert {file}", "not a PEM certificate"),
        ("listen 0 --metrics {taken}", "cannot serve metrics"),
        ("listen 0 --keep-days 9", "--keep-days needs --keep"),
        ("listen 0 --keep {file}", "cannot keep records"),
        ("listen 0 --forward {taken} --queue {file}", "cannot open the queue"),
        ("replay --to {taken}", "name a record"),
        ("replay --synthetic --to {taken} --speed 0", "--speed must be"),
        ("replay nothing --to {taken}", "no such record"),
    ],
)
def test_bad_arguments_get_one_sentence(arguments, words, listener, tmp_path, capsys):
    (file := tmp_path / "file").write_text("a nurse's notes\n" * 100)
    assert main(arguments.format(taken=listener.port, file=file).split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert words in line
    assert file.read_text() == "a nurse's notes\n" * 100
