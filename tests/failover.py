"""A storm of alerts through examples/haproxy.cfg, while its listeners are killed and frozen."""

import os
import shutil
import signal
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from itertools import count, pairwise

import pytest
from feeds import OTHER, VTACH, alert
from listeners import PATIENCE, Listener, Pager, eventually, exchange
from support import ROOT

HAPROXY = shutil.which("haproxy", path=os.environ["PATH"] + ":/usr/sbin")


def free_ports(number):
    with ExitStack() as opened:
        made = [opened.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(number)]
        return [each.getsockname()[1] for each in made]


class Gateway(threading.Thread):
    """Sends each alert until it is acknowledged. It has no time-out that could help the proxy."""

    def __init__(self, port):
        super().__init__(daemon=True)
        self._port, self.stopping, self.acknowledged = port, False, []

    def run(self):
        alerts = (
            alert(n, (OTHER, VTACH)[n % 2], state="latched", bed=f"B{n % 50}") for n in count()
        )
        owed = next(alerts)
        while not self.stopping:
            with (
                suppress(OSError, IndexError),
                socket.create_connection(("127.0.0.1", self._port), PATIENCE) as connection,
            ):
                while not self.stopping and exchange(connection, owed)[0] == "CA":
                    self.acknowledged.append(owed)
                    owed = next(alerts)
                    time.sleep(0.02)
            time.sleep(0.05)


def storm(folder):
    """Return the alerts that were lost, and after each event the longest pause at the pager."""
    if HAPROXY is None:
        pytest.skip("needs haproxy")
    front, waves, *ports = free_ports(6)
    places = {"PRIMARY": ports[:2], "STANDBY": ports[2:]}
    arrivals, pauses = [], {}
    with ExitStack() as opened:
        pager = Pager(lambda _: arrivals.append(time.monotonic()) or "CA")
        opened.enter_context(pager).open()

        def start(name):
            port, check = places[name]
            flags = ("--forward", pager.port, "--metrics", check)
            return opened.enter_context(Listener(folder, *flags, port=port))

        def flows(event, through):
            """Wait until new alerts are going through this listener, or else past both."""
            first, taken = len(arrivals) - 1, through.lines.qsize() if through else 0
            eventually(lambda: not through or through.lines.qsize() > taken + 3)
            sent = len(gateway.acknowledged)
            eventually(lambda: set(gateway.acknowledged[sent + 5 :]) & set(pager.accepted))
            times = arrivals[max(first, 0) :]
            pauses[event] = max(b - a for a, b in pairwise(times))

        primary, standby = start("PRIMARY"), start("STANDBY")
        hosts = {"ALERTS": front, "WAVES": waves, "PAGER": pager.port}
        hosts |= {name: port for name, (port, _) in places.items()}
        settings = {name: f"127.0.0.1:{port}" for name, port in hosts.items()}
        settings |= {f"{name}_CHECK": str(check) for name, (_, check) in places.items()}
        command = [HAPROXY, "-db", "-f", ROOT / "examples" / "haproxy.cfg"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        opened.callback(opened.enter_context(subprocess.Popen(command, env=settings, **quiet)).kill)
        (gateway := Gateway(front)).start()
        opened.callback(setattr, gateway, "stopping", True)
        flows("start", primary)

        primary.process.kill()
        flows("the primary is killed", standby)
        flows("it is started again", primary := start("PRIMARY"))
        primary.process.send_signal(signal.SIGSTOP)
        flows("it is frozen", standby)
        standby.process.send_signal(signal.SIGSTOP)
        flows("so is the standby", None)
        for each in (primary, standby):
            each.process.kill()
            each.process.wait()
        flows("both are replaced", primary := start("PRIMARY"))
        primary.process.terminate()
        flows("it is stopped, with no standby", None)
        primary.process.wait()
        start("PRIMARY")

        gateway.stopping = True
        gateway.join()
        with suppress(AssertionError):
            eventually(lambda: set(gateway.acknowledged) <= set(pager.accepted))
        return set(gateway.acknowledged) - set(pager.accepted), pauses
