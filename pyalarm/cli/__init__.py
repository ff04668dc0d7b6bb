"""The command line. Each command is a module with a docstring, EXAMPLE, configure and run."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from pyalarm import __version__
from pyalarm.errors import InputError, PyalarmError
from pyalarm.support.terminal import printable

MISMATCH = 1
FAULT = 2

COMMANDS = {
    "demo": "judge a synthetic patient's alarms on the simulated board",
    "judge": "say sound or suppress for the alarms in recordings",
    "scan": "list the episodes of asystole, VF and VT in recordings",
    "inspect": "show what is understood of a recording: rate, length, gaps, channels and units",
    "verify": "check that the C core or a device matches the reference, bit for bit",
    "evaluate": "score a method on labelled alarms",
    "train": "learn a model from labelled alarms",
    "report": "draw an alarm's strip, or an HTML page for a folder",
    "review": "write a page on which a clinician labels alarms, blind to the verdicts",
    "monitor": "stream a recording in real time, with a live view",
    "listen": "judge a ward's alarms live, from monitors' HL7 feed",
    "replay": "play recordings as a monitor's HL7 feed",
    "bench": "measure the time from alarm to verdict, and the cost of a frame",
    "board": "serve the simulated board on a pseudo-terminal",
    "ports": "list the serial ports and drives that may be a module",
    "flash": "write the firmware to a micro:bit and test it",
    "export": "write the C library and a model as one .c and one .h file",
    "fetch": "download PhysioNet's alarms, or all the data that training needs",
}


class _Arguments(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def complain(problem: object) -> None:
    """Tell of a problem in one line on stderr."""
    print("pyalarm:", printable(" ".join(str(problem).split())), file=sys.stderr)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    """Build the parser. Only the chosen command is imported, which keeps start-up short."""
    parser = _Arguments(
        prog="pyalarm",
        description="Checks ICU arrhythmia alarms against ECG, arterial pressure and pulse "
        "oximetry, and says sound or suppress.",
        epilog="Start with `pyalarm demo`. Exit status: 0 done, 1 a mismatch, 2 bad input or a "
        "device fault.",
    )
    parser.add_argument("--version", action="version", version=f"pyalarm {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if name == chosen:
            module = import_module(f"{__name__}.{name}")
            command.description = module.__doc__
            lines = module.EXAMPLE.strip().splitlines()
            command.epilog = "\n  ".join(["example:", *lines])
            command.set_defaults(command=module.run)
            module.configure(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a record's name may be anything
    try:
        options = _parser(arguments[0] if arguments else None).parse_args(arguments)
        status: int = options.command(options)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13  # as if by SIGPIPE
    except (PyalarmError, OSError) as error:
        complain(error)
        return FAULT
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return status
