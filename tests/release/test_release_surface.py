"""A Python program or a script that was written against a release keeps working."""

import runpy
import subprocess
import sys
from functools import cache

import pytest
from release import frozen, surface

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# Its default, 20 s, ran out before DAPLink told of a failure.
CORRECTED = {(frozen.V0_1, "flash", "--timeout")}
api, flags = cache(surface.api), cache(surface.flags)


def each_pinned(part):
    return [(old, name) for old in frozen.RELEASES.values() for name in old.pinned(part)]


def assert_takes_the_same_calls(then, now):
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        if kind.startswith("VAR_"):
            assert kind in [each[1] for each in now]
            by_name.pop(name, None)
            continue
        assert name in by_name
        new_place, new_kind, new_default = by_name.pop(name)
        assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), name
        assert kind not in POSITIONAL or new_place == place, name
        # A default that is an object may have gained fields.
        assert default in (None, new_default) or str(new_default).startswith(f"{default[:-1]}, ")
    for name, (_, kind, default) in by_name.items():
        assert default is not None or kind.startswith("VAR_"), f"{name} is new and required"


@pytest.mark.parametrize(("old", "name"), each_pinned("api"), ids=str)
def test_public_names_keep_their_members_values_and_arguments(old, name):
    then, now = old.pinned("api")[name], api()[name]
    assert_takes_the_same_calls(then.get("parameters", []), now.get("parameters", []))
    for member, parameters in then.get("members", {}).items():
        assert member in now["members"]
        assert_takes_the_same_calls(parameters or [], now["members"][member] or [])
    assert then.get("values", {}).items() <= now.get("values", {}).items()
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    fields = then.get("fields", [])
    assert now.get("fields", [])[: len(fields)] == fields


def test_a_table_with_a_row_for_each_alarm_type_is_still_whole(old):
    from pyalarm import AlarmType

    assert [str(kind) for kind in AlarmType] == [str(kind) for kind in old.host.AlarmType]
    assert [AlarmType(index) for index in range(len(AlarmType))] == list(AlarmType)


@pytest.mark.parametrize(("old", "command"), each_pinned("flags"), ids=str)
def test_commands_keep_their_flags(old, command):
    then, now = old.pinned("flags")[command], flags()[command]
    wider = {None: ("?", "*", "+"), "?": ("*",), "+": ("*",)}
    for name, was in then.items():
        new = now[name]
        assert new["takes"] in (was["takes"], *wider.get(was["takes"], ())), name
        assert new["repeats"] >= was["repeats"] and new["required"] <= was["required"], name
        assert was["default"] in ("None", new["default"]) or (old, command, name) in CORRECTED, name
        assert new["choices"] is None or set(was["choices"] or [None]) <= set(new["choices"]), name
    assert not [name for name in now.keys() - then if now[name]["required"]]


def test_output_for_programs_keeps_its_keys_and_columns(old, tmp_path):
    now = surface.outputs(tmp_path, frozen.scenes())
    lost = {name: set(keys) - set(now[name]) for name, keys in old.pinned("outputs").items()}
    assert not any(lost.values()), lost


@pytest.mark.parametrize(
    ("example", "printed"), [("from_arrays", ["suppress"]), ("live_feed", ["suppress", "sound"])]
)
def test_its_examples_give_the_verdicts_that_they_gave(old, example, printed, capsys):
    runpy.run_path(str(old.source / "examples" / f"{example}.py"))
    lines = capsys.readouterr().out.splitlines()
    assert [line.partition(" - ")[0].split()[-1] for line in lines] == printed


def test_the_import_that_its_docs_name_teaches_pyserial_our_urls():
    hello = "00 03 01 01 01 01 06 01 20 6b f9 30 00"
    script = f"""
import serial, pyalarm.link
serial.serial_for_url("qemu://microbit", do_not_open=True)
port = serial.serial_for_url("sim://?method=aboukhalil", timeout=1)
port.write(bytes.fromhex("{hello}"))
assert b"native" in port.read(port.in_waiting)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_it_runs_as_a_module():
    done = subprocess.run([sys.executable, "-m", "pyalarm", "--version"], capture_output=True)
    assert done.stdout.startswith(b"pyalarm ")
