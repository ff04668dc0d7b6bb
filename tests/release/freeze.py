"""Write a release's fixtures. They never change, so run this once, when the release is made.

Add the release to frozen.py. Then, in a built checkout of its commit:

    PYTHONPATH=.:tests .venv/bin/python TODAYS_CHECKOUT/tests/release/freeze.py
"""

import gzip
import json
import subprocess
import tempfile
from pathlib import Path

import frozen
import numpy as np
import surface

import pyalarm

RELEASE = frozen.RELEASES[pyalarm.__version__]
OUT = RELEASE.fixtures.absolute()

SITE = """version = 1
deadline = 8
ack = "AA"
timezone = "Europe/Berlin"

[waves]
"27^^CAPSULE" = "II"
52912 = { signal = "ABP", unit = "mmHg", resolution = 0.1, rate = 128 }

[alerts]
"Kammerflimmern" = "vfib"
199730 = "pass"

[limits]
asystole = 3.5
bradycardia = 45
tachycardia = 150
vtach = 110
run = 4

[beds."ICU^^4"]
limits = { vtach = 130 }

[beds."ICU^^9"]
port = "sim://"

[capacity]
beds = 40
connections = 8
frame_bytes = 500_000
queue_bytes = 5_000_000
frame_seconds = 60
silent_seconds = 60
"""


def write_source():
    paths = ["core_c", "firmware_sim/app", "firmware_sim/boards/native", "examples"]
    paths += [f"pyalarm/{path}" for path in RELEASE.host_paths.split()]
    archive = ["git", "archive", "-9", "-o", OUT / "source.tar.gz", RELEASE.commit, *paths]
    subprocess.run(archive, cwd=frozen.HERE.parent.parent, check=True)


def write_scenes():
    from pyalarm.records.synthetic import synthetic_alarms

    during = slice((60 - surface.ALARM_AT) * 125, 66 * 125)
    scenes = {s.name.removeprefix("synthetic-"): s.frames[during] for s in synthetic_alarms()}
    np.savez_compressed(OUT / "scenes.npz", **scenes)


def write_models(folder):
    ward = [folder, *surface.write_ward(folder, frozen.scenes()), "--jobs", 1]
    found = {}
    for method in surface.METHODS:
        path = OUT / f"{method}.model"
        status, _, problem = surface.command("train", *ward, "--method", method, "-o", path)
        assert status == 0, problem
        model = pyalarm.Model.load(path)
        facts = {"checksum": model.checksum, "parameters": model.parameters}
        found[method] = facts | {"notes": sorted(model.notes)}
    return found


def write_stay(folder):
    """The heart stops in one bed, and beats on in another. The pager is away."""
    import stay
    from feeds import CODES, VTACH, alert, message, obr, obx, stamp, waves
    from listeners import Pager

    def signal(start, **how):
        block = waves(start, 4, names=("II", "ART"), **how)
        return block.replace(CODES["ART"].encode(), b"52912^^VENDOR")

    other = {"bed": "ICU^^4"}
    unknown = obx("NA", "99999^MYSTERY^VENDOR", "1.1.1.1", "1^2^3^4")
    rate = obx("NM", "147842^MDC_ECG_HEART_RATE^MDC", "1.7.4.1", 75)
    messages = [
        *(signal(start, **how) for start in range(24, 48, 4) for how in ({"arrest": True}, other)),
        message("ORU^R01^ORU_R01", obr(stamp(47), stamp(48)), unknown),
        message("ORU^R01^ORU_R01", obr(stamp(47), service="monitoring of patient"), rate),
        alert(46, "199730^^VENDOR"),
        alert(46),
        alert(46.5, "1^Kammerflimmern^VENDOR"),
        alert(47, VTACH, **other),
    ]
    folder.mkdir()
    (folder / "site.toml").write_text(SITE)
    (folder / "feed.hl7.gz").write_bytes(gzip.compress(b"\n".join(messages), mtime=0))
    with Pager() as away:
        stay.listen(folder, away)
    (folder / "queue.db-journal").unlink(missing_ok=True)  # it is empty
    return stay.kept(folder, surface.command)


def main():
    OUT.mkdir()
    write_source()
    if RELEASE is frozen.V0_1:
        write_scenes()
    found = {"api": surface.api(), "flags": surface.flags()}
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        found["outputs"] = surface.outputs(Path(one), frozen.scenes())
        found["models"] = write_models(Path(other))
    if "listen" in found["flags"]:
        found["kept"] = write_stay(OUT / "ward")
    surface.monitor(OUT / "monitor.jsonl")
    lines = (
        f"{json.dumps(f'{part} {name}')}: {json.dumps(value)}"
        for part, names in found.items()
        for name, value in names.items()
    )
    (OUT / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
