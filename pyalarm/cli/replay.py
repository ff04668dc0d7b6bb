"""Play recordings, or the synthetic patient, as a monitor's HL7 feed: one bed each.

Waves go in blocks of a second. Each alarm is an alert that overtakes its last block."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from pyalarm.cli import FAULT, complain, options
from pyalarm.errors import InputError
from pyalarm.live.network import Address, client_tls
from pyalarm.live.replay import AT_ONCE, Sender, Stay, check_pace, play
from pyalarm.sources.loading import Loaded, rejected_rows
from pyalarm.sources.source import distinct
from pyalarm.sources.synthetic.record import choose_scenes
from pyalarm.support.terminal import counted

EXAMPLE = """
pyalarm replay --synthetic --to 2575 --speed 5
pyalarm replay training/v100s training/a103l --to 10.0.0.7:2575
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("records", nargs="*", type=Path, metavar="RECORD", help="or a folder")
    options.add_synthetic(parser)
    parser.add_argument("--to", required=True, metavar="HOST:PORT", help="where `listen` listens")
    parser.add_argument(
        "--speed", type=float, default=1, metavar="N", help="times real time, or inf (default: 1)"
    )
    parser.add_argument(
        "--active",
        type=float,
        default=0,
        metavar="SECONDS",
        help="how long each alert stays active, and so is judged again (default: 0)",
    )
    options.add_alarm(parser)
    options.add_reading(parser)
    tls = parser.add_argument_group("TLS (PEM files)")
    for flag, meaning in (
        ("--tls-ca", "use TLS to a listener whose certificate this authority signed"),
        ("--tls-cert", "our certificate"),
        ("--tls-key", "its key, unless that is in the same file"),
    ):
        tls.add_argument(flag, type=Path, metavar="FILE", help=meaning)


def run(args: Namespace) -> int:
    options.require_one_source(args, bool(args.records))
    check_pace(args.speed, args.active)
    if (args.tls_cert or args.tls_key) and not (args.tls_ca and args.tls_cert):
        raise InputError("a certificate of our own needs both --tls-cert and --tls-ca")
    address = Address.parse(args.to)
    tls = args.tls_ca and client_tls(args.tls_ca, args.tls_cert, args.tls_key)
    faults: list[str] = []
    stays = list(_stays(args, faults))
    if not stays:
        return FAULT
    beds = list(zip(distinct([stay.name for stay in stays]), stays, strict=True))
    with closing(Sender(address, tls)) as sender:
        for first in range(0, len(beds), AT_ONCE):
            play(dict(beds[first : first + AT_ONCE]), sender, args.speed, args.active)
    alarms = counted(sum(len(stay.alarms) for stay in stays), "alarm")
    print(f"sent {counted(sender.sent, 'message')}: {counted(len(beds), 'bed')}, {alarms}")
    if sender.refused:
        complain(f"{address} refused {counted(sender.refused, 'message')}")
    return FAULT if faults or sender.refused else 0


def _stays(args: Namespace, faults: list[str]) -> Iterator[Stay]:
    """What cannot be used is told of, and does not stop the rest. A bed need have no alarm."""
    if args.synthetic:
        yield from map(Stay.synthetic, choose_scenes(args.synthetic))
        return
    selection = options.selection(args)
    for listing in options.listings(args):
        errors = [failure.error for failure in rejected_rows(listing)]
        try:
            loaded = Loaded(listing, selection, optional=True)
        except InputError as error:
            errors.append(str(error))
        else:
            errors += [failure.error for failure in loaded.failures]
            for warning in loaded.recording.warnings:
                complain(f"{listing.name}: {warning}")
            if loaded.alarms or not any(each.what == "alarm" for each in loaded.failures):
                yield Stay.recorded(loaded.recording, loaded.alarms)
        for each in errors:
            complain(each)
        faults += errors
