"""A listener is watched, reloaded, and tells its sender the truth about the path."""

import json
import re
import shutil
import signal
import socket
import ssl
import subprocess

import pytest
from feeds import BED, BRADY, KEEP_ALIVE, OTHER, PRIVATE, VTACH, alert, waves
from listeners import Listener, Pager, ack, eventually, exchange, framed, read_frame
from prometheus_client.parser import text_string_to_metric_families
from support import ROOT

from pyalarm import Model

RULES = ROOT / "examples" / "pyalarm.rules.yml"


def samples(listener):
    families = text_string_to_metric_families(listener.get("/metrics")[1])
    return {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}


def promtool(*arguments, given=None):
    if not shutil.which("promtool"):
        pytest.skip("needs promtool, from Debian's prometheus")
    done = subprocess.run(["promtool", *arguments], input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """What /healthz, the keep-alives and /metrics say as the pager comes, goes and hangs up."""
    alive, seen = alert(30, KEEP_ALIVE, "continue"), {}
    with (
        Pager() as pager,
        Listener(tmp_path_factory.mktemp("w"), "--forward", pager.port, "--metrics", 0) as listener,
        listener.connect() as feed,
    ):

        def look(name, status):
            eventually(lambda: listener.get("/healthz")[0] == status)
            seen[name] = listener.get("/healthz")[1], exchange(feed, alive)[0], samples(listener)

        for each in (waves(0, 30), alert(30), alert(30, phase="end"), alert(5, VTACH)):
            exchange(feed, each)
        exchange(feed, alert(5, bed="B", state="latched"))
        eventually(lambda: samples(listener)["pyalarm_queue_messages",] == 2)
        look("away", 503)
        pager.open()
        eventually(lambda: samples(listener)["pyalarm_delivered_total",] == 2)
        look("back", 200)
        seen["text"], seen["elsewhere"] = listener.get("/metrics")[1], listener.get("/")[0]
        pager.__exit__()
        look("gone", 503)
    return seen


def test_health_and_keep_alives_follow_the_path_to_the_pager(watched):
    assert [watched[name][1] for name in ("away", "back", "gone")] == ["CE", "CA", "CE"]
    assert "connection refused" in watched["away"][0]
    assert watched["elsewhere"] == 404


def test_the_metrics_tell_of_verdicts_beds_and_the_queue_and_name_nobody(watched):
    away, back = watched["away"][2], watched["back"][2]
    assert away["pyalarm_verdicts_total", "false", "short_history", "sound", "vtach"] == 1
    assert (away["pyalarm_beds", "yes"], away["pyalarm_beds", "no"]) == (1, 1)
    assert (away["pyalarm_connections",], away["pyalarm_verdict_latency_seconds_count",]) == (1, 3)
    assert away["pyalarm_queue_oldest_alert_age_seconds",] > 0
    assert back["pyalarm_queue_oldest_alert_age_seconds",] == 0
    assert back["pyalarm_delivery_latency_seconds_count",] == 2
    assert all(name.startswith("pyalarm_") for name, *_ in back)
    assert not [word for word in (*PRIVATE, "ICU") if word in watched["text"]]


def test_the_rules_and_the_manual_name_the_metrics_that_there_are(watched):
    names = set(re.findall(r"# TYPE (pyalarm_(?!process)\w+(?<!_created)) ", watched["text"]))
    assert set(re.findall(r"pyalarm_\w+", RULES.read_text())) <= names
    manual = (ROOT / "docs" / "operations.md").read_text()
    assert set(re.findall(r"^\| `(pyalarm_\w+)`", manual, re.MULTILINE)) == names


def test_promtool_accepts_the_metrics_and_the_rules_fire(watched):
    promtool("check", "metrics", given=watched["text"])
    promtool("check", "rules", RULES)
    promtool("test", "rules", ROOT / "tests" / "live" / "rules_test.yml")


def test_a_report_reaches_the_gateway_after_its_ack_and_is_not_answered_in_turn(tmp_path):
    report = b"MSH|^~\\&|||||||ORA^R41^ORA_R41|7||2.7\rOBR|||x\rPRT|||Delivered"
    with (
        Pager(lambda each: [report] if b"|7|P|" in each else None).open() as pager,
        Listener(tmp_path, "--forward", pager.port) as listener,
        listener.connect() as feed,
        listener.connect() as other,
    ):
        exchange(other, waves(0))
        assert exchange(feed, alert(1, OTHER, id="7")) == ["CA", "7"]
        assert read_frame(feed) == report
        feed.sendall(framed(taken := ack("CA", report)))
        assert exchange(feed, waves(1, id="8")) == ["CA", "8"]
        eventually(lambda: taken in pager.seen)


def test_a_pager_that_rejects_our_certificate_is_told_of_before_any_alert(tmp_path, certificates):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version, context.verify_mode = ssl.TLSVersion.TLSv1_3, ssl.CERT_REQUIRED
    context.load_cert_chain(trusted := certificates / "gateway.pem", certificates / "gateway.key")
    context.load_verify_locations(trusted)
    with Pager(tls=context).open() as pager:
        flags = ("--forward", pager.port, "--forward-ca", trusted, "--metrics", 0)
        with Listener(tmp_path, *flags) as listener:
            listener.hear("is away")
            eventually(lambda: listener.get("/healthz")[0] == 503)


def test_sighup_rereads_every_file_and_drops_nothing(tmp_path, certificates):
    site, model, pem, log = (tmp_path / name for name in ("site", "model", "pem", "log"))

    def be(name):
        pem.write_text("".join((certificates / f"{name}.{e}").read_text() for e in ("pem", "key")))

    def connect(name):
        context = ssl.create_default_context(cafile=certificates / f"{name}.pem")
        plain = socket.create_connection(("127.0.0.1", listener.port))
        return context.wrap_socket(plain, server_hostname="127.0.0.1")

    def reload(words):
        listener.said.clear()
        listener.process.send_signal(signal.SIGHUP)
        listener.hear(words)
        exchange(feed, alert(next(times), BRADY))
        exchange(feed, alert(30, BRADY, "end"))
        verdict = listener.verdict()
        assert (verdict["bed"], bool(verdict["features"])) == (BED, True)
        return verdict["method"], verdict["verdict"]

    times = iter(30 - n / 100 for n in range(9))
    be("ours")
    site.write_text("version = 1\ndeadline = 60")
    Model.default("fusion").save(model)
    flags = ("--site", site, "--model", model, "--tls-cert", pem, "--log", log, "--metrics", 0)
    with Listener(tmp_path, *flags) as listener, connect("ours") as feed:
        exchange(feed, waves(0, 30))
        assert reload("reloaded") == ("fusion", "suppress")
        be("stranger")
        site.write_text("version = 1\n[limits]\nbradycardia = 110\ntachy = 3")
        assert reload("NOT RELOADED") == ("fusion", "suppress")
        eventually(lambda: samples(listener)["pyalarm_reload_failed",] == 1)
        connect("ours").close()

        site.write_text("version = 1\n[limits]\nbradycardia = 110")
        assert reload("reloaded") == ("fusion", "sound")
        connect("stranger").close()
        model.write_bytes(model.read_bytes()[:100])
        assert reload("NOT RELOADED") == ("fusion", "sound")
        Model.default("eerikainen").save(model)
        log.rename(tmp_path / "rotated")
        assert reload("reloaded")[0] == "eerikainen"
        assert listener.stop() == 143
    events = [json.loads(line)["event"] for line in log.read_text().splitlines()]
    assert (events[0], events[-1]) == ("reload", "end")
