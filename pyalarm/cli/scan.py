"""List the episodes of asystole, VF and VT in WFDB, .vital, EDF or CSV recordings of any length.

It needs no alarms. Given the monitor's, it also says on which episodes the monitor was silent.
Episodes are candidates for a clinician to review, not diagnoses."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from pyalarm.cli import FAULT, complain, options
from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import RATE
from pyalarm.contract.model import Model, choose_model
from pyalarm.errors import InputError
from pyalarm.evaluation.sheets import as_sheet
from pyalarm.module import Setup
from pyalarm.scanning import outputs
from pyalarm.scanning.records import Scanned, scan_record
from pyalarm.sources import Listing, list_records
from pyalarm.sources.paths import locate
from pyalarm.sources.selection import Selection
from pyalarm.sources.tables import NoAlarms
from pyalarm.support.files import check_writable, write_atomically
from pyalarm.support.parallel import parallel_map
from pyalarm.support.terminal import printable

EXAMPLE = """
pyalarm scan vfdb/612
pyalarm scan ward7 --alarms ward7/alarms.csv --json
pyalarm scan bed4.vital -o found.csv && pyalarm report bed4.vital --alarms found.csv -o found.html
"""

_HOUR = 3600 * RATE


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", type=Path, metavar="RECORD", help="or a folder")
    parser.add_argument("--json", action="store_true", help="print a JSON object for each episode")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE.csv",
        help="write the episodes as a table of alarms, for `judge` and `report`",
    )
    parser.add_argument(
        "--annotations",
        type=Path,
        metavar="DIR",
        help=f"write WFDB rhythm annotations there, as RECORD.{outputs.ANNOTATOR}",
    )
    parser.add_argument(
        "--model", type=Path, metavar="FILE", help="a fusion model from `pyalarm train`"
    )
    options.add_jobs(parser)
    options.add_reading(parser)


def run(args: Namespace) -> int:
    model = Setup(choose_model("fusion", args.model)).model  # which refuses a malformed one
    listings = list_records(args.records)
    alarms, faults = _monitors_alarms(args.records, args.alarms) if args.alarms else ({}, [])
    _check_outputs(args, listings)
    for fault in faults:
        complain(fault)

    alone = len(listings) == 1 or args.jobs == 1
    work = _Scanning(options.selection(args), model, alone)
    scans = []
    for scanned in parallel_map(work, listings, args.jobs, "scanning"):
        if args.alarms:
            scanned.alarms = alarms.get(_file_of(scanned.path), [])
        _show(scanned, args.json)
        if args.annotations and scanned.seconds:
            path = args.annotations / f"{scanned.name}.{outputs.ANNOTATOR}"
            write_atomically(path, outputs.as_annotations(scanned))
        faults += scanned.errors
        scans.append(scanned)
    if args.output:
        write_atomically(
            args.output, as_sheet(outputs.as_alarm_rows(scans)).encode("utf-8-sig", "replace")
        )
    return FAULT if faults else 0


@dataclass(frozen=True)
class _Scanning:
    """Scans a record, and shows how far it is: in a bar on a terminal, else in a line an hour."""

    selection: Selection
    model: Model
    alone: bool  # no other process draws on the terminal

    def __call__(self, listing: Listing) -> Scanned:
        name, terminal, hours = printable(listing.name), sys.stderr.isatty(), 0
        layout = "{l_bar}{bar}| {elapsed}<{remaining}"
        with tqdm(
            desc=name, bar_format=layout, leave=False, disable=not (terminal and self.alone)
        ) as bar:

            def show(done: int, total: int) -> None:
                nonlocal hours
                bar.total = total
                bar.update(done - bar.n)
                if not terminal and hours < (hours := done // _HOUR):
                    print(f"{name}: {hours} h of {total / _HOUR:.1f} scanned", file=sys.stderr)

            return scan_record(listing, self.selection, self.model, show)


def _file_of(record: Path) -> Path:
    return (locate(record) or record).resolve()


def _monitors_alarms(
    records: Sequence[Path], table: Path
) -> tuple[dict[Path, list[Alarm]], list[str]]:
    """Return each record's alarms, and why any rows cannot be read."""
    try:
        listings = list_records(records, table)
    except NoAlarms as remark:
        complain(f"{remark}, so no episode counts as alarmed")
        return {}, []
    alarms = {_file_of(each.path): [listed.alarm for listed in each.alarms] for each in listings}
    faults = [fault for each in listings for fault in (*each.strays, *each.rejected)]
    # A name that is misspelt would make the monitor look silent.
    faults += [
        f"{table}: there is no record {each.path}"
        for each in listings
        if each.alarms and not locate(each.path)
    ]
    return alarms, faults


def _check_outputs(args: Namespace, listings: Sequence[Listing]) -> None:
    """Refuse, before the long work, what could not be written or would destroy an input."""
    if args.output:
        check_writable(args.output)
        inputs = [args.alarms, args.model, *(each.path for each in listings)]
        if args.output.resolve() in {_file_of(path) for path in inputs if path}:
            raise InputError(f"cannot write {args.output}: it is one of the inputs")
    if args.annotations:
        seen: dict[str, Path] = {}
        for each in listings:
            if (other := seen.setdefault(each.name.casefold(), each.path)) != each.path:
                raise InputError(
                    f"{other} and {each.path} would share an annotation file: scan them apart"
                )
        try:
            args.annotations.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot make the folder {args.annotations}: {error.strerror}"
            ) from None


def _show(scanned: Scanned, as_json: bool) -> None:
    for warning in scanned.warnings:
        complain(f"{scanned.name}: {warning}")
    if as_json:
        for each in outputs.as_objects(scanned):
            print(json.dumps(each))
    elif scanned.seconds:
        print(outputs.as_text(scanned))
    sys.stdout.flush()
    for error in scanned.errors:
        complain(error)
