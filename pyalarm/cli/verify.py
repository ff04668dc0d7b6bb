"""Run recordings through the NumPy reference and through the C core or a device, and compare
every beat, quality flag, feature, score, verdict and reason. Then compare every code that
the front end makes of them. A mismatch names the first sample and stage that differ, and the exit
status is 1."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from pyalarm.cli import FAULT, MISMATCH, complain, options
from pyalarm.evaluation.batch import Verifying
from pyalarm.evaluation.front_check import FrontChecking
from pyalarm.module import Setup
from pyalarm.sources import Listing
from pyalarm.sources.loading import Failure
from pyalarm.support.terminal import counted, printable

EXAMPLE = "pyalarm verify training --method all --port sim://"

_FUSION_PREDATES = {"0.1.0": "the danger guard", "0.2.0": "this release's way of deciding"}
_PARTLY = """\
This firmware predates {lack}, so only its beats were verified, and with the model
of release 0.1.0 its features and scores. An alarm that the reference sounds and the board
suppresses is a mismatch. `pyalarm flash` updates the board."""
_OUTDATED = """\
This firmware is that of release {release}, and lacks any corrections made to the methods since.
`pyalarm flash` updates the board."""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", type=Path, metavar="RECORD_OR_DIR")
    options.add_setup(parser, or_all=True)
    options.add_port(parser)
    options.add_jobs(parser)
    options.add_alarm(parser)
    options.add_reading(parser)
    parser.set_defaults(second_look=True)


def run(args: Namespace) -> int:
    setups = [options.setup(args, model) for model in options.models(args)]
    listings = options.listings(args)
    statuses = {_verify(args, setup, listings) for setup in setups}
    statuses.add(_verify_front_end(args, listings))
    return MISMATCH if MISMATCH in statuses else max(statuses)


def _verify_front_end(args: Namespace, listings: Sequence[Listing]) -> int:
    """A device is sent frames, so this is the host's C. Unreadable records have been reported."""
    results = FrontChecking(options.selection(args)).over(listings, args.jobs)
    done = [result for result in results if not isinstance(result, Failure)]
    failed = [result for result in done if result.mismatch]
    for result in failed:
        print(f"{printable(result.name)}: MISMATCH at {result.mismatch}")
    if done:
        print(
            f"the front end: {counted(len(failed), 'mismatch') if failed else 'no mismatch'} in "
            f"{counted(len(done), 'record')} "
            f"({counted(sum(result.codes for result in done), 'code')} compared)"
        )
    return MISMATCH if failed else 0


def _verify(args: Namespace, setup: Setup, listings: Sequence[Listing]) -> int:
    done, failed = [], False
    for result in Verifying(options.selection(args), setup).over(listings, args.jobs):
        if isinstance(result, Failure):
            complain(result.error)
            failed = True
            continue
        done.append(result)
        if result.mismatch:
            print(f"{printable(result.name)}: MISMATCH at {result.mismatch}", flush=True)
    mismatches = sum(result.mismatch is not None for result in done)
    if done:
        print(
            f"{setup.model.method} on {setup.port or 'the C core'}: "
            f"{counted(mismatches, 'mismatch') if mismatches else 'no mismatch'} in "
            f"{counted(len(done), 'record')} "
            f"({counted(sum(result.events for result in done), 'event')} and "
            f"{counted(sum(result.verdicts for result in done), 'verdict')} compared)",
            flush=True,
        )
    release = next((result.outdated for result in done), "")
    if release and setup.model.method == "fusion":
        print(_PARTLY.format(lack=_FUSION_PREDATES[release]), flush=True)
    elif release and mismatches:
        print(_OUTDATED.format(release=release), flush=True)
    return MISMATCH if mismatches else FAULT if failed else 0
