"""The flags that several commands share, and what they turn into."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path

from pyalarm.contract.alarms import ALL_TYPES, AlarmType, Patient
from pyalarm.contract.backend import PROFILES
from pyalarm.contract.methods import DEFAULT, NAMES
from pyalarm.contract.model import Model, choose_model
from pyalarm.errors import InputError
from pyalarm.module import Setup
from pyalarm.sources import Listing, ReadOptions, list_records
from pyalarm.sources.options import BLANK_LINES
from pyalarm.sources.selection import Selection


def pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name, value


def at_least(least: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return count


def add_reading(parser: ArgumentParser, *, pooling: bool = False, judging: bool = True) -> None:
    """Flags for `listings` and `selection`; the command adds `records` itself.

    With `pooling`, `alarms` is a list of tables, for `evaluation.labels` in place of `listings`.
    Without `judging`, there are no flags that only matter to a verdict.
    """
    group = parser.add_argument_group("reading recordings")
    group.add_argument(
        "--alarms",
        type=Path,
        action="append" if pooling else "store",
        metavar="FILE",
        help="a table of alarms: record, time, type, and optionally limit and label"
        + "; repeat it for several raters or folders" * pooling,
    )
    group.add_argument("--fs", type=float, metavar="HZ", help="the rate of a CSV file's rows")
    group.add_argument(
        "--channel",
        type=pair,
        action="append",
        default=[],
        metavar="SLOT=SIGNAL",
        help="put a signal, or none, on ecg1, ecg2, abp, ppg or pap",
    )
    group.add_argument(
        "--unit",
        type=pair,
        action="append",
        default=[],
        metavar="SIGNAL=UNIT",
        help="a signal's true unit, such as II=uV or ART=kPa; II=200/mV for raw counts",
    )
    group.add_argument(
        "--time",
        metavar="COLUMN",
        help="an export's time column, or none to take its rows as consecutive samples",
    )
    group.add_argument(
        "--columns",
        type=lambda names: tuple(name.strip() for name in names.split(",")),
        default=(),
        metavar="NAME,...",
        help="the names of an export's columns, such as time,II,ABP, if it gives none",
    )
    group.add_argument(
        "--blank-lines",
        choices=BLANK_LINES,
        help="whether blank lines in an export without times are missing samples",
    )
    if judging:
        _add_machines(parser)


def add_alarm(parser: ArgumentParser) -> None:
    """More flags for `selection`."""
    group = parser.add_argument_group("the alarm (by default, the one that the header names)")
    group.add_argument("--alarm", metavar="TYPE", help=", ".join(map(str, ALL_TYPES)))
    group.add_argument("--at", type=float, metavar="SECONDS", help="its time in the record")
    group.add_argument(
        "--limit",
        type=float,
        help="the monitor's limit: seconds for asystole (4), else bpm (bradycardia 40, "
        "tachycardia 140, vtach and vfib-vtach 100)",
    )
    group.add_argument("--run", type=int, metavar="BEATS", help="the monitor's vtach run (5)")
    group.add_argument(
        "--patient",
        type=pair,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="age, sex, spo2 or cvp, for baumgartner",
    )


def _add_machines(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("machines that can pass for a heartbeat (fusion)")
    group.add_argument(
        "--pump",
        action="store_true",
        help="a balloon pump, an assist device or chest compressions may make the pulse",
    )
    group.add_argument(
        "--pacer", action="store_true", help="an external pacer may make beats in the ECG"
    )


def add_model(parser: ArgumentParser, *, or_all: bool = False) -> None:
    """Flags for `model` and `models`."""
    names = ", ".join(NAMES) + (", or all" if or_all else "")
    parser.add_argument("--method", metavar="NAME", help=f"{names} (default: {DEFAULT})")
    parser.add_argument("--model", type=Path, metavar="FILE", help="a model from `pyalarm train`")
    parser.add_argument(
        "--param",
        type=pair,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter of a rule-based method, such as T_A=4",
    )


def add_unfiltered(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--unfiltered",
        action="append",
        default=[],
        metavar="TYPE",
        help="always sound alarms of this type",
    )


def add_setup(parser: ArgumentParser, *, or_all: bool = False) -> None:
    """Flags for `setup`, which also reads `port`, `reference` and `second_look` if they exist."""
    add_model(parser, or_all=or_all)
    parser.add_argument(
        "--profile",
        choices=PROFILES,
        default=PROFILES[0],
        help="safe keeps true alarms, balanced maximises the score (fusion; default: safe)",
    )
    parser.add_argument(
        "--wait",
        type=float,
        metavar="SECONDS",
        help="the most signal after the alarm to use (default: the paper's; 0 for fusion)",
    )
    add_unfiltered(parser)


def add_port(parser: ArgumentParser, *, or_reference: bool = False) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--port",
        help="sim://, qemu://microbit, qemu://hifive1, qemu://an386, emu://pico, a serial port or "
        "a pyserial URL (default: the C core, in this process)",
    )
    if or_reference:
        group.add_argument("--reference", action="store_true", help="use the NumPy reference")


def add_synthetic(parser: ArgumentParser) -> None:
    """A flag in place of records; see `require_one_source`."""
    parser.add_argument(
        "--synthetic",
        nargs="?",
        const="all",
        metavar="SCENE",
        help="use the synthetic patient: all ten scenes, or one such as vtach-false or vfib-true",
    )


def add_jobs(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=at_least(1), metavar="N", help="processes to use (default: one a core)"
    )


def add_training(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        type=pair,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an option of the method's trainer; its page in docs/ lists them",
    )
    parser.add_argument("--seed", type=at_least(0), default=0, help="for training (default: 0)")


def require_one_source(args: Namespace, records: bool) -> None:
    if not (args.synthetic or records):
        raise InputError("name a record, or try the synthetic patient with --synthetic")
    if args.synthetic and (records or selection(args) != Selection()):
        raise InputError("--synthetic has its own signals and alarms: leave out any others")


def listings(args: Namespace) -> list[Listing]:
    return list_records(args.records, args.alarms)


def selection(args: Namespace) -> Selection:
    reading = ReadOptions(
        args.fs, dict(args.channel), dict(args.unit), args.time, args.columns, args.blank_lines
    )
    machines = Patient(pump=args.pump, pacer=args.pacer) if "pump" in args else Patient()
    if "alarm" not in args:
        return Selection(reading, patient=machines)
    if args.alarms and (args.alarm is not None or args.at is not None):
        raise InputError("--alarms gives each alarm's type and time: leave out --alarm and --at")
    kind = None if args.alarm is None else AlarmType.parse(args.alarm)
    patient = _patient(machines, dict(args.patient))
    return Selection(reading, kind, args.at, args.limit, args.run, patient)


def _whole(name: str, text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise InputError(f"{name} must be a whole number, not {text!r}") from None


def _patient(machines: Patient, given: dict[str, str]) -> Patient:
    sex = given.pop("sex", None)
    for name in given.keys() - {"age", "spo2", "cvp"}:
        flag = f", or the flag --{name}" if name in ("pump", "pacer") else ""
        raise InputError(f"--patient cannot set {name!r}: use age, sex, spo2 or cvp{flag}")
    numbers = {name: _whole(name, text) for name, text in given.items()}
    return Patient(sex=sex and sex.upper(), pump=machines.pump, pacer=machines.pacer, **numbers)


def model(args: Namespace) -> Model:
    changes = {name: _whole(name, text) for name, text in args.param}
    return choose_model(args.method, args.model).with_parameters(**changes)


def models(args: Namespace) -> list[Model]:
    """Return the one model chosen, or every method's for `--method all`."""
    if args.method != "all":
        return [model(args)]
    if args.model or args.param:
        raise InputError("--model and --param are for one method, not for --method all")
    return [Model.default(name) for name in NAMES]


def unfiltered(args: Namespace) -> tuple[AlarmType, ...]:
    return tuple(AlarmType.parse(name) for names in args.unfiltered for name in names.split(","))


def setup(args: Namespace, chosen: Model | None = None) -> Setup:
    return Setup(
        chosen or model(args),
        args.profile,
        args.wait,
        unfiltered(args),
        second_look=getattr(args, "second_look", False),
        port=getattr(args, "port", None),
        reference=getattr(args, "reference", False),
    )
