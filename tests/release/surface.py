"""What a program can see of whichever pyalarm is installed, as plain data.

`freeze.py` runs this on a release, and the tests run it on today's code, so it uses only the
public names and the command's entry point.
"""

import contextlib
import dataclasses
import enum
import inspect
import io
import json
import runpy
import sys
from argparse import ArgumentParser
from unittest import mock

import numpy as np

import pyalarm
from pyalarm.cli import main

ALARM_AT = 30  # seconds into each scene of scenes.npz
METHODS = ("fusion", "aboukhalil", "eerikainen", "he", "tsimenidis", "baumgartner")


def command(*arguments):
    """Run the `pyalarm` command in this process. Return its status, stdout and stderr."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return status, out.getvalue(), err.getvalue()


def write_ward(folder, scenes):
    """Write scenes as CSV exports, and return the flags that read them with their alarms."""
    rows = ["record,time,type,label"]
    for name, frames in scenes.items():
        physical = (frames[:, :4] - [128.0, 128, 8, 128]) * [0.02, 0.02, 1.25, 0.01]
        header = "II,V,ABP,PLETH"
        np.savetxt(folder / f"{name}.csv", physical, "%.2f", ",", header=header, comments="")
        rows.append(f"{name},{ALARM_AT},{name.replace('-', ',')}")
    (folder / "alarms.txt").write_text("\n".join(rows) + "\n")
    return ["--alarms", folder / "alarms.txt", "--fs", 125]


def _parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _described(thing):
    if not inspect.isclass(thing):
        return {"parameters": _parameters(thing)}
    ours = [base for base in thing.__mro__ if base.__module__.startswith("pyalarm")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names = {name for name in names if name in ("__enter__", "__exit__") or name[0] != "_"}
    described = {
        "members": {
            name: _parameters(member) if inspect.isroutine(member) else None
            for name in sorted(names)
            for member in [getattr(thing, name, None)]
        }
    }
    if issubclass(thing, enum.Enum):
        described["values"] = {each.name: [each.value, str(each)] for each in thing}
    elif issubclass(thing, Exception):
        described["bases"] = [base.__name__ for base in thing.__mro__]
    else:
        described["parameters"] = _parameters(thing)
    if dataclasses.is_dataclass(thing):
        described["fields"] = [field.name for field in dataclasses.fields(thing)]
    return described


def api():
    """The public names, and the class that `open_record` returns."""
    found = {name: _described(getattr(pyalarm, name)) for name in pyalarm.__all__}
    recording = inspect.signature(pyalarm.open_record, eval_str=True).return_annotation
    return found | {"open_record()": {"members": _described(recording)["members"]}}


class _Caught(BaseException):
    """Carries the parser out of a program that was about to use it."""


def _parser_of(program):
    def caught(parser, *_):
        raise _Caught(parser)

    with mock.patch.object(ArgumentParser, "parse_args", caught):
        try:
            program()
        except _Caught as carrier:
            return carrier.args[0]
    raise AssertionError("the program parsed no arguments")


def _flags_of(parser):
    flags, position = {}, 0
    for action in parser._actions:
        position += not action.option_strings
        for name in action.option_strings or [f"argument {position}"]:
            flags[name] = {
                "takes": action.nargs,
                "repeats": type(action).__name__ == "_AppendAction",
                "required": action.required and action.nargs not in ("*", "?"),
                "default": repr(action.default),
                "choices": action.choices and list(action.choices),
            }
    return flags


def flags():
    """The arguments of `pyalarm`, of each of its commands, and of `python -m pyalarm.firmware`."""

    def commands(*arguments):
        parser = _parser_of(lambda: command(*arguments))
        return parser, next(action.choices for action in parser._actions if action.choices)

    def firmware():
        with mock.patch.object(sys, "argv", ["firmware"]):
            runpy.run_module("pyalarm.firmware", run_name="__main__")

    top, names = commands()
    found = {name: _flags_of(commands(name)[1][name]) for name in names}
    return found | {"pyalarm": _flags_of(top), "pyalarm.firmware": _flags_of(_parser_of(firmware))}


def shape(value, path=""):
    """Return the path and kind of every value in a JSON object, but for those that are null."""
    if isinstance(value, dict):
        return {each for key in value for each in shape(value[key], f"{path}/{key}")}
    kinds = {bool: "boolean", int: "number", float: "number", str: "text", list: "list"}
    return {path} | ({f"{path}: {kinds[type(value)]}"} if value is not None else set())


def log_shape(text):
    entries = map(json.loads, text.splitlines())
    return sorted({each for entry in entries for each in shape(entry, entry["event"])})


def outputs(folder, scenes):
    """The keys of all that the commands print or write for programs."""
    ward = [folder, *write_ward(folder, {n: scenes[n] for n in ("vtach-false", "vtach-true")})]
    ward += ["--jobs", 1]
    runs = {f"judge {method}": ["judge", *ward, "--method", method] for method in METHODS} | {
        "judge of a missing file": ["judge", folder / "absent.csv", *ward[-2:], "--alarm", "vt"],
        "evaluate": ["evaluate", *ward, "--second-look"],
        "bench": ["bench", *ward, "--port", "sim://", "--before", 16],
        "ports": ["ports"],
    }
    (folder / "absent.csv").touch()
    found = {}
    for name, arguments in runs.items():
        lines = command(*arguments, "--json")[1].splitlines()
        found[name] = sorted(set().union(*map(shape, map(json.loads, lines))))
        assert found[name], name
    command("report", *ward, "-o", folder / "report.csv")
    columns = (folder / "report.csv").read_text("utf-8-sig").splitlines()[0].split(",")
    found["report"] = [f"{index}: {name}" for index, name in enumerate(columns)]
    return found


def monitor(log):
    """Append a short stay on the simulated board to a log."""
    stay = ["--synthetic", "vtach-false", "--port", "sim://", "--speed", "inf"]
    assert command("monitor", *stay, "--plain", "--log", log)[0] == 0
