"""The site file: a hospital's own codes, limits and boards. docs/ward.md describes it."""

import sys
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pyalarm.contract.alarms import Alarm, AlarmType, Patient
from pyalarm.errors import InputError
from pyalarm.frontend.convert import check_rate
from pyalarm.live.beds.blocks import kind_of
from pyalarm.live.beds.timed import DEADLINE, check_deadline
from pyalarm.live.hl7 import acks, codes
from pyalarm.live.hl7.codes import Dialect, WaveRule
from pyalarm.live.hl7.units import MILLIVOLT, MMHG, unit_of
from pyalarm.live.keeping import Caps
from pyalarm.support.text import about, read_lines, shown

VERSION = 1

_Table = dict[str, Any]
_LIMITED = ("asystole", "bradycardia", "tachycardia", "vtach")


@dataclass(frozen=True)
class Capacity:
    """What bounds the memory that peers can make us use."""

    beds: int = 2048
    connections: int = 512
    frame_bytes: int = 1 << 20
    queue_bytes: int = 64 << 20
    frame_seconds: float = 10  # for a frame to arrive whole, and for a peer to read its ACK
    silent_seconds: float = 30  # for a new connection to send its first message


@dataclass(frozen=True)
class Site:
    """Beds are named as `Place.key` names them."""

    dialect: Dialect = field(default_factory=Dialect)
    deadline: float = DEADLINE
    ack: str = acks.MODES[0]
    limits: Mapping[str, float] = field(default_factory=dict)
    bed_limits: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    ports: Mapping[str, str] = field(default_factory=dict)
    patients: Mapping[str, Patient] = field(default_factory=dict)  # with a pump or a pacer
    capacity: Capacity = Capacity()
    caps: Caps = field(default_factory=Caps)

    def alarm(
        self, bed: str, kind: AlarmType, stated: float | None, assumed: int | None = None
    ) -> Alarm:
        """Return an alarm with the limit that its alert states, or else the bed's or the site's.

        Raise InputError if the stated one is out of range.
        """
        limits = {**self.limits, **self.bed_limits.get(bed, {})}
        name = "vtach" if str(kind).endswith("vtach") else str(kind)
        limit = limits.get(name, assumed) if stated is None or name not in _LIMITED else stated
        run = int(limits["run"]) if name == "vtach" and "run" in limits else None
        return Alarm(kind, limit=limit, run=run, patient=self.patients.get(bed))


def load_site(path: Path) -> Site:
    """A key that is misspelt is refused, since a limit that is ignored can silence an alarm."""
    with about(path):
        try:
            top = tomllib.loads("\n".join(read_lines(path)))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"it is not TOML: {error}") from None
        except ValueError, RecursionError:
            raise InputError("it has a number that is too long, or too many brackets") from None
        version = top.get("version")
        if version is None:
            raise InputError(f"it must begin with the line `version = {VERSION}`")
        if type(version) is not int or version < 1:
            how = "without quotes" if isinstance(version, str) else "from 1 up"
            raise InputError(f"version must be a whole number {how}: write `version = {VERSION}`")
        if version > VERSION:
            raise InputError(f"it is for a later pyalarm (version {version})")
        sections = ("waves", "alerts", "limits", "beds", "capacity", "keep")
        _only(top, "version", "deadline", "ack", "timezone", *sections)
        return _site(top)


def _site(top: _Table) -> Site:
    if (ack := top.get("ack", acks.MODES[0])) not in acks.MODES:
        raise InputError(f"ack must be one of {', '.join(acks.MODES)}")
    waves: dict[str, WaveRule] = {}
    alerts: dict[str, AlarmType | None] = {}
    limits, ports, patients = {}, {}, {}
    for name, value in _table(top, "waves").items():
        with about(f"the wave {shown(name)}"):
            waves[_code(name, waves)] = _wave(value if type(value) is dict else {"signal": value})
    for name in (section := _table(top, "alerts")):
        with about(f"the alert {shown(name)}"):
            alerts[_code(name, alerts)] = _kind(_text(section, name) or "")
    for name in (section := _table(top, "beds")):
        with about(f"the bed {shown(name)}"):
            _only(bed := _table(section, name), "port", "limits", "pump", "pacer")
            if (key := "^".join(part.strip() for part in name.split("^")).rstrip("^")) in limits:
                raise InputError("it is given twice")
            limits[key] = _limits(bed)
            if port := _text(bed, "port"):
                ports[key] = port
            patients[key] = Patient(pump=_switch(bed, "pump"), pacer=_switch(bed, "pacer"))
    deadline = check_deadline(_number(top, "deadline") or DEADLINE)
    dialect = Dialect(waves, alerts, _zone(_text(top, "timezone")))
    sizes = _capacity(top), _caps(top)
    return Site(dialect, deadline, ack, _limits(top), limits, ports, patients, *sizes)


def _only(table: _Table, *known: str) -> None:
    for name in sorted(table.keys() - set(known)):
        raise InputError(f"{shown(name)} is not one of {', '.join(known)}")


def _table(table: _Table, name: str) -> _Table:
    if not isinstance(value := table.get(name, {}), dict):
        raise InputError(f"{shown(name)} must be a table")
    return value


def _text(table: _Table, name: str) -> str | None:
    if not isinstance(value := table.get(name), str | None):
        raise InputError(f"{shown(name)} must be text in quotes")
    return value


def _switch(table: _Table, name: str) -> bool:
    if not isinstance(value := table.get(name, False), bool):
        raise InputError(f"{name} must be true or false, without quotes")
    return value


def _number(table: _Table, name: str) -> float | None:
    value: float | None = table.get(name)
    if value is not None and not (type(value) in (int, float) and 0 < value <= sys.float_info.max):
        how = "without quotes" if isinstance(value, str) else "above 0"
        raise InputError(f"{name} must be a number {how}")
    return value


def _code(name: str, known: Mapping[str, object]) -> str:
    if not (key := codes.key(name)) or key in known:
        raise InputError("it is empty, or is given twice")
    return key


def _kind(name: str) -> AlarmType | None:
    try:
        return None if name.lower() == "pass" else AlarmType.parse(name)
    except InputError as error:
        raise InputError(f'{error}, or "pass" to leave it unjudged') from None


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except KeyError, ValueError, OSError:
        raise InputError(f"the timezone {name!r} is not a name such as Europe/Berlin") from None


def _wave(table: _Table) -> WaveRule:
    _only(table, *(each.name for each in fields(WaveRule)))
    signal, unit, rate = _text(table, "signal"), _text(table, "unit"), _number(table, "rate")
    if signal not in (None, "none") and kind_of(signal) is None:
        raise InputError(f"{signal!r} is not a signal such as II, V1, ABP, PAP or PLETH, or none")
    if unit is not None and (unit_of(unit) or ("", 1))[0] not in (MILLIVOLT, MMHG):
        raise InputError(f"{unit!r} is not a unit such as mV, uV, mmHg or kPa")
    return WaveRule(signal, unit, _number(table, "resolution"), rate and check_rate(rate))


def _limits(table: _Table) -> dict[str, float]:
    limits = _table(table, "limits")
    with about("limits"):
        _only(limits, *_LIMITED, "run")
        for name in limits:
            value = _number(limits, name)
            if name != "run":
                Alarm(name, limit=value)
            elif isinstance(value, int):
                Alarm(AlarmType.VTACH, run=value)
            else:
                raise InputError("run must be a whole number")
    return limits


def _capacity(top: _Table) -> Capacity:
    table = _table(top, "capacity")
    with about("capacity"):
        _only(table, *(each.name for each in fields(Capacity)))
        for name in table:
            if not isinstance(_number(table, name), int) and not name.endswith("seconds"):
                raise InputError(f"{name} must be a whole number")
    return Capacity(**table)


def _caps(top: _Table) -> Caps:
    table = _table(top, "keep")
    with about("keep"):
        _only(table, *(each.name for each in fields(Caps)))
        return Caps(**{name: _number(table, name) or 0 for name in table})
