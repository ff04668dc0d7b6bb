"""Each form in which monitors and gateways write alerts."""

import pytest
from feeds import ASYSTOLE, EPOCH, alert, message, obr, obx, stamp

from pyalarm import Alarm
from pyalarm.contract.alarms import AlarmType
from pyalarm.live.hl7.acks import ack
from pyalarm.live.hl7.alerts import Step, is_alert, read_alert
from pyalarm.live.hl7.answers import Answer, Level, read_answers
from pyalarm.live.hl7.codes import Dialect
from pyalarm.live.hl7.compose import Composer
from pyalarm.live.hl7.message import Message, Unreadable

ZERO = int(EPOCH.timestamp()) * 10**6
PLAIN = Dialect()
BRADY, TACHY = "199694^MDC_EVT_ECG_BRADY_EXTREME^MDC", "199730^MDC_EVT_ECG_TACHY_EXTREME^MDC"


def event(code, value="", flags="", *more, dialect=PLAIN, limits=""):
    order = obr(stamp(9), service="196616^MDC_EVT_ALARM^MDC")
    device = obx("", "69798^MDC_DEV_ECG_VMD^MDC", "1.7.0.0", "")
    row = obx("ST", code, "1.7.4.1", value, flags=flags, time=stamp(7), limits=limits)
    return read_alert(Message(message("ORU^R40", order, device, row, *more)), dialect)


GENERIC = "196616^MDC_EVT_ALARM^MDC"


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        (ASYSTOLE, "asystole"),
        ("199806^MDC_EVT_ECG_V_FIB^MDC", "vfib"),
        ("199832^MDC_EVT_ECG_V_TACHY^MDC", "vtach"),
        ("199694^MDC_EVT_ECG_BRADY_EXTREME^MDC", "bradycardia"),
        ("199730^MDC_EVT_ECG_TACHY_EXTREME^MDC", "tachycardia"),
        ("30010^MNDRY_EVT_ECG_VFIB_VTAC^99MNDRY", "vfib-vtach"),
        ("258052^NOM_EVT_ECG_V_FIB_TACHY^MDC", "vfib-vtach"),
        ("258052^Kammerflimmern^99PHILIPS", "vfib-vtach"),
        ("258052", "None"),
        ("258052^Apnea^MDC^258052^^99ACME", "None"),
        ("258053^Apnea^MDC", "None"),
        ("199684^Apnea^99ACME", "None"),
        ("199684^^99ACME", "None"),
        ("199834^V-Tach^99ACME", "None"),
        ("199684^Asystole^99ACME", "asystole"),
        ("199684^Asystolie^MDC", "asystole"),
        ("258100^Asystole^99ACME", "asystole"),
        ("199685", "asystole"),
        ("3076^\ue40d\ue40d\ue40d ASYSTOLE   ^PHILIPS", "asystole"),
        ("3225^NOM_EVT_ECG_V_TACHY", "vtach"),
        ("61444^*** VENT FIB/TACH", "vfib-vtach"),
        ("199834^MDC_EVT_ECG_V_TACHY_NON_SUST^MDC", "None"),
        ("199834^V-Tach^MDC", "None"),
        ("199728^MDC_EVT_ECG_TACHY^MDC", "None"),
        ("199728^Tachy^MDC", "None"),
        ("199692^MDC_EVT_ECG_SINUS_BRADY^MDC", "None"),
        ("199716^MDC_EVT_ECG_PAUSE^MDC", "None"),
        ("30011^MNDRY_EVT_ECG_VENT_BRADY^99MNDRY", "None"),
        ("30010^Occlusion^PUMP", "None"),
        ("61766^*** BRADY (Pulse)", "None"),
        ("3226^NON-SUSTAIN VT", "None"),
        ("0^MDCX_EVT_ECG_ASYSTOLE_SUSPECTED^MDC", "None"),
        ("199684^MDC_EVT_ECG_PAUSE^MDC", "None"),
        ("199684^MDC_EVT_ECG_V_FIB^MDC", "None"),
        ("196614^MDC_EVT_ACTIVE^MDC", "None"),
    ],
)
def test_an_event_is_known_in_either_place_and_only_by_its_whole_name(code, kind):
    assert str(event(code).type) == str(event(GENERIC, code).type) == kind
    assert event(code).time == ZERO + 7_000_000


@pytest.mark.parametrize(
    ("text", "kind"),
    [("V Fib/V Tach", "vfib-vtach"), ("ASY", "asystole"), ("VT > 2", "None"), ("RUN", "None")],
)
def test_an_event_with_only_a_text(text, kind):
    assert str(event(GENERIC, text).type) == str(event("", text).type) == kind


@pytest.mark.parametrize(
    ("code", "text", "kind", "limit"),
    [
        ("0^MDCX_EVT_ALARM_IMMED^MDC", "ASYSTOLE", "asystole", None),
        ("0^MDCX_EVT_ALARM_IMMED^MDC", "V-TACH", "vtach", None),
        ("0^MDCX_EVT_ALARM_HI^MDC", "BRADY", "bradycardia", 60),
        ("0^MDCX_EVT_ALARM_MED^MDC", "TACHY", "tachycardia", 100),
        ("0^MDCX_EVT_ALARM_MED^MDC", "MULTIFOC PVCS", "None", None),
        ("0^MDCX_EVT_ALARM_HI^MDC", "VT > 2", "None", None),
        ("0^MDCX_EVT_ALARM_OFF^MDC", "V-TACH", "None", None),
        ("0^MDCX_EVT_ECG_PAUSE^MDC", "ASYSTOLE", "None", None),
        ("258100^^99ACME", "Brady", "bradycardia", 60),
        (BRADY, "Brady", "bradycardia", None),
    ],
)
def test_where_the_code_gives_only_the_priority_the_text_names_the_alarm(code, text, kind, limit):
    for found in event(code, text), event(GENERIC, f"{code}^^^^^^{text}"):
        assert (str(found.type), found.assumed_limit) == (kind, limit)


@pytest.mark.parametrize("source", ["147842^MDC_ECG_HEART_RATE^MDC", "68480^MDC_ATTR_ALERT_SOURCE"])
@pytest.mark.parametrize(
    ("stated", "lower", "upper"),
    [
        ("50-120", 50, 120),
        ("50.0 - 120.0 bpm", 50, 120),
        ("50^120", 50, 120),
        (">50", 50, None),
        (">= 50", 50, None),
        ("50-", 50, None),
        ("<120", None, 120),
        ("<50", 50, 50),  # as an upper limit it is out of range, and the alarm sounds
        (">120", 120, 120),
        ("", None, None),
    ],
)
def test_the_limit_is_the_alarms_own_end_of_the_sources_range(source, stated, lower, upper):
    row = obx("NM", source, "1.7.4.2", 46, limits=stated)
    assert (event(BRADY, "", "", row).limit, event(TACHY, "", "", row).limit) == (lower, upper)


def test_a_limit_in_the_events_own_row_comes_first_and_another_measurements_is_none():
    rate = obx("NM", "147842^MDC_ECG_HEART_RATE^MDC", "2", 30, limits="50-120")
    assert {event(BRADY, "", "", rate, limits=each).limit for each in ("<35", ">35")} == {35}
    assert event(BRADY, limits="35-160").limit == 35
    assert event(BRADY, "", "", obx("NM", "150456^SPO2^MDC", "2", 97, limits=">90")).limit is None


@pytest.mark.parametrize(
    ("kind", "written"), [("bradycardia", b"|>70|"), ("tachycardia", b"|<70|")]
)
def test_replay_writes_a_limit_as_the_normal_range(kind, written):
    sent = Composer("1", "p").alert(Alarm(kind, limit=70), ZERO, "a")
    assert written in sent
    assert read_alert(Message(sent), PLAIN).limit == 70


def test_the_priority_is_in_its_row_or_among_the_flags():
    row = obx("ST", "68484^MDC_ATTR_ALARM_PRIORITY^MDC", "2", "PL")
    found = [event(ASYSTOLE, "", "H~PH~SP"), event(ASYSTOLE), event(ASYSTOLE, "", "", row)]
    assert [each.priority for each in found] == [3, 2, 1]


def test_a_latched_alert_says_so():
    states = [alert(1, phase="continue", state=state) for state in ("active", "latched")]
    assert [read_alert(Message(each), PLAIN).latched for each in states] == [False, True]


def test_an_event_with_no_time_has_that_of_its_device():
    sent = alert(None, built=9).replace(b"|R|||", f"|R|||{stamp(4)}".encode(), 1)
    assert read_alert(Message(sent), PLAIN).time == ZERO + 4_000_000


def test_a_technical_alert_is_not_judged():
    assert event(ASYSTOLE, "", "H~PH~SP").type is AlarmType.ASYSTOLE
    assert event(ASYSTOLE, "", "PH~ST").type is None
    assert event(ASYSTOLE, "", "", obx("ST", "68485^MDC_ATTR_ALERT_TYPE", "1", "ST")).type is None


def test_a_sites_own_codes_and_texts():
    own = Dialect(
        alerts={"mdcx_stop": AlarmType.ASYSTOLE, "kammerflimmern": AlarmType.VFIB, "199832": None}
    )
    assert event("0^MDCX_STOP^MDC", dialect=own).type is AlarmType.ASYSTOLE
    assert event(GENERIC, "*** Kammerflimmern ", dialect=own).type is AlarmType.VFIB
    assert event("199832^MDC_EVT_ECG_V_TACHY^MDC", dialect=own).type is None


@pytest.mark.parametrize(
    ("phases", "state", "step"),
    [
        ("start", "active", Step.START),
        ("start_only tpoint", "active", Step.INSTANT),
        ("continue present update escalate deescalate", "active", Step.REPEAT),
        ("inactivate acknowledged", "active", Step.REMARK),
        ("end stop reset update", "inactive", Step.END),
        ("end", "latched", Step.REMARK),
        ("reset", "latched", Step.END),
        ("whatever", "active", Step.UNKNOWN),
    ],
)
def test_phases_are_matched_by_name(phases, state, step):
    for phase in phases.split():
        older = alert(1, phase=phase, state=state).replace(b"68481", b"68165")
        assert read_alert(Message(older.replace(b"68482", b"68166")), PLAIN).step is step


def test_without_an_event_time_that_of_the_order_is_used():
    assert read_alert(Message(alert(None, built=4)), PLAIN).time == ZERO + 4_000_000
    damaged = alert(3, built=4).replace(stamp(3).encode(), b"soon")
    assert read_alert(Message(damaged), PLAIN).time is None


def test_two_alerts_in_a_message_are_not_taken_for_one():
    with pytest.raises(Unreadable):
        event(ASYSTOLE, "", "", obx("ST", "199806^MDC_EVT_ECG_V_FIB^MDC", "2", ""))


def test_the_reference_messages(data):
    folder = data / "monitors" / "hl7"
    sensor, watchdog, answer = (
        Message((folder / f"{name}.txt").read_bytes())
        for name in ("PCD04_alarm", "PCD04_watchdog", "ACK_watchdog")
    )
    found = read_alert(sensor, PLAIN)
    assert (found.type, found.code, found.step) == (None, 196916, Step.START)
    assert (found.place.bed, found.time) == ("CU1^^Bed001^TAM", 1574867143 * 10**6)
    assert found.id == found.parent == "0^3d313edb-6fab-4718-9d38-82262c83aea5"
    assert (found.priority, found.keep_alive) == (1, False)
    found = read_alert(watchdog, PLAIN)
    assert (found.type, found.priority, found.keep_alive) == (None, 0, True)
    assert not is_alert(answer)
    accepted = [Answer(watchdog.id, True, Level.ACCEPT)]
    assert read_answers(answer.data) == read_answers(ack(watchdog, "auto")) == accepted
