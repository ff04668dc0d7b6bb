"""Addresses and TLS, for the listener, the forwarder and the replay."""

import asyncio
import ipaddress
import os
import re
import socket
import ssl
import sys
from dataclasses import dataclass
from pathlib import Path

from pyalarm.errors import InputError

LOOPBACK = "127.0.0.1"

_ADDRESS = re.compile(r"(?:(?:\[([\w:.%]+)\]|([\w.-]*)):)?(\d{1,5})", re.ASCII)
_KEEPALIVE = "TCP_KEEPIDLE", "TCP_KEEPINTVL", "TCP_KEEPCNT"
_PATIENT, _EAGER = (10, 5, 3), (2, 1, 3)  # a dead peer shows in 25 s, or in 5


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, *, any_port: bool = False) -> Address:
        """Read [HOST:]PORT. With `any_port`, port 0 leaves the choice to the system."""
        found = _ADDRESS.fullmatch(text)
        if found is None or not (0 if any_port else 1) <= int(found[3]) <= 65535:
            raise InputError(f"{text!r} is not [HOST:]PORT, such as 2575 or 10.0.0.7:2575")
        host = found[1] or found[2] or LOOPBACK
        try:
            host.encode("idna")
        except UnicodeError:
            raise InputError(f"{host!r} is not a host's name") from None
        return cls(host, int(found[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def keep_alive(connection: socket.socket, *, eager: bool = False) -> None:
    """Have the system notice a peer that has vanished, and send each small message at once."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for name, value in zip(_KEEPALIVE, _EAGER if eager else _PATIENT, strict=True):
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def is_flushed(writer: asyncio.StreamWriter) -> bool:
    """Tell whether the peer's system has all that was written, as far as ours will say."""
    if writer.is_closing() or writer.transport.get_write_buffer_size():
        return False
    if sys.platform != "linux":
        return True
    import fcntl
    import termios

    waiting = fcntl.ioctl(writer.get_extra_info("socket").fileno(), termios.TIOCOUTQ, bytes(4))
    return not any(waiting)


def cause_of(error: BaseException) -> str:
    """Return why a connection failed, in a few words."""
    if isinstance(error, ssl.SSLError):
        words = getattr(error, "verify_message", None) or error.reason or "an error"
        return f"TLS: {words.lower().replace('_', ' ')}"
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, OSError) and error.errno:
        return (os.strerror(error.errno) if error.errno > 0 else str(error.strerror)).lower()
    return "the connection was closed"


def server_tls(certificate: Path, key: Path | None, clients: Path | None) -> ssl.SSLContext:
    """With `clients`, only a peer whose certificate that authority signed may connect."""
    context = _context(ssl.PROTOCOL_TLS_SERVER, certificate, key, clients)
    if clients:
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def client_tls(authority: Path, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    return _context(ssl.PROTOCOL_TLS_CLIENT, certificate, key, authority)


def _context(
    side: ssl._SSLMethod, certificate: Path | None, key: Path | None, authority: Path | None
) -> ssl.SSLContext:
    context = ssl.SSLContext(side)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    for path in filter(None, (certificate, key, authority)):
        if not (path.is_file() and os.access(path, os.R_OK)):
            raise InputError(
                f"cannot read {path}: there is no such file, or it is not ours to read"
            )
    try:
        if certificate:
            context.load_cert_chain(certificate, key, password=b"")
    except ssl.SSLError:
        raise InputError(
            f"{certificate} and {key or 'the key in it'} are not a PEM certificate and its "
            "unencrypted key"
        ) from None
    try:
        if authority:
            context.load_verify_locations(authority)
    except ssl.SSLError:
        raise InputError(f"{authority} holds no PEM certificate") from None
    return context
