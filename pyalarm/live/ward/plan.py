"""What the user has asked a listener to do."""

import ssl
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyalarm.contract.frames import RATE
from pyalarm.live.network import Address
from pyalarm.live.ward.site import Site
from pyalarm.module import Setup

_TIMELY = 10.0  # s from an arrhythmia's onset to its alarm, in ANSI/AAMI EC13


@dataclass(frozen=True)
class ListenPlan:
    """The setup, the site and the certificates come of files, which SIGHUP has read again."""

    address: Address
    setup: Setup
    site: Site
    tls: ssl.SSLContext | None = None
    forward: Address | None = None
    forward_tls: ssl.SSLContext | None = None
    queue: Path | None = None
    keep: Path | None = None
    metrics: Address | None = None

    def cautions(self) -> Iterator[str]:
        if not (self.address.is_loopback or (self.tls and self.tls.verify_mode)):
            yield "without --tls-client-ca, whoever reaches this port can send a bed's signal"
        if self.forward and not self.site.limits:
            yield "no site file gives the monitors' alarm limits, so the usual ones are assumed"
        held = self.site.deadline + self.setup.wait_frames / RATE
        if self.forward and held > _TIMELY:
            yield f"an alarm may be held for {held:g} s, and EC13 allows {_TIMELY:g} from its onset"

    def described(self) -> dict[str, Any]:
        """Return the settings as the log has them."""
        return {
            "tls": self.tls is not None,
            "forward": self.forward and str(self.forward),
            "method": self.setup.model.method,
            "model": f"{self.setup.model.checksum:08x}",
            "profile": self.setup.profile,
            "wait_s": self.setup.wait_frames / RATE,
            "unfiltered": [str(kind) for kind in self.setup.unfiltered],
            "deadline_s": self.site.deadline,
            "limits": dict(self.site.limits),
            "ports": dict(self.site.ports),
            "pumps": sorted(bed for bed, each in self.site.patients.items() if each.pump),
            "pacers": sorted(bed for bed, each in self.site.patients.items() if each.pacer),
        }
