import re

import pytest
from support import ROOT

from pyalarm import Alarm, AlarmType, InputError, Patient
from pyalarm.live.hl7.codes import WaveRule
from pyalarm.live.ward.site import load_site

FIRST_VERSION = """version = 1
deadline = 8
ack = "AA"
timezone = "Europe/Zurich"
[waves]
"27^^CAPSULE" = "II"
52912 = { signal = "ABP", unit = "mmHg", resolution = 0.2, rate = 120 }
[alerts]
"*** Kammerflimmern" = "vfib"
199694 = "pass"
[limits]
vtach = 120
run = 4
[beds."Réa^^3^"]
port = "sim://"
limits = { vtach = 150 }
[capacity]
beds = 40
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_first_version_as_any_editor_saves_it(tmp_path, encoding):
    (path := tmp_path / "site.toml").write_text(FIRST_VERSION, encoding, newline="\r\n")
    site = load_site(path)
    assert (site.deadline, site.ack, str(site.dialect.zone)) == (8, "AA", "Europe/Zurich")
    assert site.dialect.waves == {
        "27^^capsule": WaveRule("II"),
        "52912": WaveRule("ABP", "mmHg", 0.2, 120),
    }
    assert site.dialect.alerts == {"kammerflimmern": AlarmType.VFIB, "199694": None}
    assert (site.ports, site.capacity.beds) == ({"Réa^^3": "sim://"}, 40)
    assert site.alarm("other", AlarmType.VTACH, None) == Alarm("vtach", limit=120, run=4)
    assert site.alarm("Réa^^3", AlarmType.VFIB_VTACH, None) == Alarm("vfib-vtach", limit=150, run=4)
    assert site.alarm("other", AlarmType.VFIB, 99) == Alarm("vfib")


def test_the_manuals_example(tmp_path):
    [example] = re.findall(r"(?s)```toml\n(.*?)```", (ROOT / "docs" / "ward.md").read_text())
    (path := tmp_path / "site.toml").write_text(example)
    site = load_site(path)
    assert site.ports
    assert site.alarm("ICU^^3", AlarmType.VFIB, None).patient == Patient(pump=True)
    assert site.alarm("ICU^^4", AlarmType.VFIB, None).patient == Patient(pacer=True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "", "version = 1"),
        ("version = 1", 'version = "1"', "version must be a whole number without quotes"),
        ("port =", 'pump = "yes"\nport =', "pump must be true or false"),
        ("[capacity]", "[keep]\ndays = 0\n[capacity]", "keep: days must be a number above 0"),
        ("version = 1", "version = 2", "later pyalarm"),
        ("deadline = 8", "deadline = 8 s", "not TOML"),
        ("deadline = 8", 'deadline = "8"', "deadline must be a number"),
        ("deadline = 8", "dedline = 8", "'dedline' is not one of"),
        ('"AA"', "[]", "ack must be"),
        ("Zurich", "Nowhere", "timezone"),
        ('"II"', '"CVP"', "the wave '27^^CAPSULE': 'CVP' is not a signal"),
        ('"mmHg"', '"psi"', "not a unit"),
        ("rate = 120", "rate = 12", "sampling rate"),
        ('"vfib"', '"svt"', "unknown alarm type"),
        ('"vfib"', '"pas"', 'or "pass"'),
        pytest.param("deadline = 8", "deadline = " + "9" * 400, "must be a number", id="huge"),
        pytest.param("deadline = 8", "deadline = " + "9" * 5000, "too long", id="endless"),
        pytest.param("deadline = 8", "deadline = " + "[" * 5000, "brackets", id="nested"),
        ("199694", "KAMMERFLIMMERN", "given twice"),
        ("vtach = 120", "vtach = 1200", "limits: the vtach limit"),
        ("vtach = 150", "brady = 50", "the bed 'Réa^^3^': limits: 'brady' is not one of"),
        ("run = 4", "run = 4.5", "whole number"),
        ("beds = 40", "beds = true", "beds must be a number"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, words):
    (path := tmp_path / "site.toml").write_text(FIRST_VERSION.replace(old, new))
    with pytest.raises(InputError, match=re.escape(words)):
        load_site(path)
