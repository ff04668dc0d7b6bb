"""Asking a device what it is, and choosing the model that it is to run."""

import logging
from contextlib import closing
from functools import partial

from pyalarm.contract.alarms import Patient
from pyalarm.contract.backend import Settings
from pyalarm.contract.model import Model, stand_ins
from pyalarm.device.link import messages
from pyalarm.device.link.exchange import ATTEMPTS, Exchange
from pyalarm.device.link.messages import UNREADABLE, DeviceInfo, Type
from pyalarm.device.link.ports import open_port
from pyalarm.errors import DeviceError

_KNOWS_MACHINES = 2  # the first revision that does
_FUSION_LACKS = {  # by revision
    0: "has no danger guard, so it can silence VF or VT that is raised under another name",
    1: "decides as release 0.2.0 did, so it can silence an alarm that this release sounds, and "
    "every alarm of a patient with a declared pump or pacer is made to sound",
}


def greet(exchange: Exchange, attempts: int = ATTEMPTS) -> DeviceInfo:
    _, data = exchange.ask(Type.HELLO, messages.HELLO, attempts)
    try:
        records = messages.read_records(data)
        version = messages.read_version(records)
        if version == messages.VERSION:
            return messages.read_info(records)
    except UNREADABLE as error:
        raise DeviceError(f"the device on {exchange.name} gives a malformed handshake") from error
    raise DeviceError(
        f"the device on {exchange.name} speaks protocol version {version}, and this pyalarm "
        f"version {messages.VERSION}: update pyalarm, or the device with `pyalarm flash`"
    )


def identify(port: str) -> DeviceInfo:
    """Ask a device what it is, whatever it runs. Raise DeviceError if none answers."""
    with closing(Exchange(port, partial(open_port, port))) as exchange:
        return greet(exchange)


def stand_in_on(info: DeviceInfo, settings: Settings) -> Model | None:
    """If the settings have the shipped model and the device has not, return any model of its that
    an earlier release shipped."""
    name = settings.method.name
    if (name, messages.model_checksum(settings)) in info.models:
        return None
    held = (old for old in stand_ins(name, settings.model) if (name, old.checksum) in info.models)
    return next(held, None)


def check_program(name: str, info: DeviceInfo, settings: Settings) -> None:
    method, checksum = settings.method.name, messages.model_checksum(settings)
    if method not in info.methods:
        raise DeviceError(
            f"the device on {name} runs {', '.join(info.methods)}, not {method}: choose that with "
            f"--method, or run `pyalarm flash --method {method}`"
        )
    if (method, checksum) not in info.models:
        raise DeviceError(
            f"the device on {name} has the {method} model {info.methods[method]:08x}, not "
            f"{checksum:08x}: give its model with --model, or write this one with `pyalarm flash`"
        )


def earlier_release(info: DeviceInfo) -> str:
    """Return the release whose firmware the device runs, if that is not this one or a later."""
    return messages.EARLIER_RELEASES[info.revision] if info.revision < messages.REVISION else ""


def overlooks_machine(info: DeviceInfo, settings: Settings, patient: Patient) -> bool:
    """Whether the device could take a declared pump or pacer for the heart, where we would not."""
    declared = patient.pump or patient.pacer
    return declared and settings.method.name == "fusion" and info.revision < _KNOWS_MACHINES


def warn_if_outdated(name: str, info: DeviceInfo, settings: Settings, stand_in: bool) -> None:
    """A log record, which goes to stderr unless the program says otherwise, and never raises."""
    if info.revision in _FUSION_LACKS and settings.method.name == "fusion":
        lack = _FUSION_LACKS[info.revision]
    elif stand_in:
        lack = f"runs the {settings.method.name} model of an earlier release"
    else:
        return
    logging.getLogger("pyalarm").warning(
        "pyalarm: the firmware on %s %s: update it with `pyalarm flash`", name, lack
    )
