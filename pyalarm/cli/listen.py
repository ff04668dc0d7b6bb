"""Take monitors' waves and alerts as HL7 over MLLP, and judge each bed's arrhythmia alarms.

By default it only watches. With --forward it stands in front of a pager, and passes on all that it
does not suppress. A terminal shows the ward; a pipe gets a line for each verdict. SIGHUP has
it read its site file, model and certificates again."""

import asyncio
import os
import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from pyalarm.cli import options
from pyalarm.errors import InputError
from pyalarm.live.beds.timed import check_deadline
from pyalarm.live.hl7.acks import MODES
from pyalarm.live.keeping import Caps
from pyalarm.live.log import Log
from pyalarm.live.network import Address, client_tls, server_tls
from pyalarm.live.ward.console import Console
from pyalarm.live.ward.plan import ListenPlan
from pyalarm.live.ward.service import Service
from pyalarm.live.ward.site import Site, load_site

EXAMPLE = """
pyalarm listen 2575
pyalarm listen 10.0.0.7:2575 --site icu.toml --log icu.jsonl --forward pager:2575 --metrics 9575
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("address", metavar="[HOST:]PORT", help="on loopback unless a host is given")
    parser.add_argument(
        "--site", type=Path, metavar="FILE", help="a site's codes, limits and boards"
    )
    parser.add_argument(
        "--deadline",
        type=float,
        metavar="SECONDS",
        help="how long an alert waits for its signal before it sounds (default: 4)",
    )
    parser.add_argument("--ack", choices=MODES, help="the code with which messages are accepted")
    parser.add_argument("--forward", metavar="HOST:PORT", help="pass alerts on to this receiver")
    parser.add_argument(
        "--queue",
        type=Path,
        metavar="FILE",
        help="where they wait for it (default: in ~/.local/state/pyalarm)",
    )
    parser.add_argument("--keep", type=Path, metavar="DIR", help="save each alarm's minutes here")
    for unit, meaning in (
        ("megabytes", "its greatest size"),
        ("days", "its records' greatest age"),
    ):
        parser.add_argument(
            f"--keep-{unit}",
            type=float,
            metavar="N",
            help=f"{meaning} (default: {getattr(Caps, unit):g})",
        )
    parser.add_argument(
        "--metrics",
        metavar="[HOST:]PORT",
        help="serve /metrics and /healthz, on loopback unless a host is given",
    )
    parser.add_argument("--log", type=Path, metavar="FILE", help="append JSON lines to this file")
    parser.add_argument("--json", action="store_true", help="print a JSON object for each verdict")
    parser.add_argument("--plain", action="store_true", help="print lines, even on a terminal")
    options.add_setup(parser)
    parser.add_argument(
        "--second-look",
        action="store_true",
        help="changes nothing: here the second look is always on",
    )
    tls = parser.add_argument_group("TLS (PEM files)")
    for flag, meaning in (
        ("--tls-cert", "our certificate; with it, senders must use TLS"),
        ("--tls-key", "its key, unless that is in the same file"),
        ("--tls-client-ca", "admit only senders whose certificate this authority signed"),
        ("--forward-ca", "use TLS to the receiver, whose certificate this authority signed"),
    ):
        tls.add_argument(flag, type=Path, metavar="FILE", help=meaning)


def run(args: Namespace) -> int:
    plan = _plan(args)
    terminal = sys.stdout.isatty() and os.environ.get("TERM") not in (None, "dumb")
    mode = "json" if args.json else "screen" if terminal and not args.plain else "plain"
    with ExitStack() as opened:
        log = opened.enter_context(closing(Log(args.log))) if args.log else None
        console = opened.enter_context(closing(Console(mode, log)))
        service = Service(plan, console.tell, opened)

        def reread() -> ListenPlan:
            console.reopen_log()
            return _plan(args)

        return 128 + asyncio.run(service.run(partial(console.refresh, service), reread))


def _plan(args: Namespace) -> ListenPlan:
    for flag, needed in (
        *(("queue", "forward"), ("forward_ca", "forward")),
        *(("keep_megabytes", "keep"), ("keep_days", "keep")),
        *(("tls_key", "tls_cert"), ("tls_client_ca", "tls_cert")),
    ):
        if getattr(args, flag) and not getattr(args, needed):
            raise InputError(f"--{flag} needs --{needed}".replace("_", "-"))
    site = load_site(args.site) if args.site else Site()
    if args.deadline is not None:
        site = replace(site, deadline=check_deadline(args.deadline))
    given = {"megabytes": args.keep_megabytes, "days": args.keep_days}
    caps = replace(site.caps, **{name: cap for name, cap in given.items() if cap is not None})
    return ListenPlan(
        Address.parse(args.address, any_port=True),
        options.setup(args),
        replace(site, ack=args.ack or site.ack, caps=caps),
        args.tls_cert and server_tls(args.tls_cert, args.tls_key, args.tls_client_ca),
        None if args.forward is None else Address.parse(args.forward),
        args.forward_ca and client_tls(args.forward_ca, args.tls_cert, args.tls_key),
        args.queue,
        args.keep,
        None if args.metrics is None else Address.parse(args.metrics, any_port=True),
    )
