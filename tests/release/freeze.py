"""Write the fixtures of release 0.1.0. They never change, so this only shows how they were made.

RELEASE/.venv/bin/python tests/release/freeze.py    # RELEASE is a built checkout of fb85522
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import surface

import pyalarm
from pyalarm.records.synthetic import synthetic_alarms

COMMIT = "fb85522"
HERE = Path(__file__).parent
OUT = HERE / "v0.1.0"
HOST = "__init__ alarms backend bed errors files frames model module reasons verdicts"
KEPT = [
    *("core_c", "firmware_sim/app", "firmware_sim/boards/native", "examples"),
    *(f"pyalarm/{name}.py" for name in HOST.split()),
    *("pyalarm/link", "pyalarm/methods", "pyalarm/models"),
]


def main():
    archive = ["git", "archive", "-9", "-o", OUT.absolute() / "source.tar.gz", COMMIT, *KEPT]
    subprocess.run(archive, cwd=HERE.parent.parent, check=True)
    start = 60 - surface.ALARM_AT
    scenes = {
        scene.name.removeprefix("synthetic-"): scene.frames[start * 125 : 66 * 125]
        for scene in synthetic_alarms()
    }
    np.savez_compressed(OUT / "scenes.npz", **scenes)
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        found = {"api": surface.api(), "flags": surface.flags()}
        found["outputs"] = surface.outputs(Path(one), scenes)
        ward = [other, *surface.write_ward(Path(other), scenes), "--jobs", 1]
        found["models"] = {}
        for method in surface.METHODS:
            path = OUT / f"{method}.model"
            status, _, problem = surface.command("train", *ward, "--method", method, "-o", path)
            assert status == 0, problem
            model = pyalarm.Model.load(path)
            facts = {"checksum": model.checksum, "parameters": model.parameters}
            found["models"][method] = facts | {"notes": sorted(model.notes)}
    (OUT / "monitor.jsonl").unlink(missing_ok=True)
    surface.monitor(OUT / "monitor.jsonl")
    lines = (
        f"{json.dumps(f'{part} {name}')}: {json.dumps(value)}"
        for part, names in found.items()
        for name, value in names.items()
    )
    (OUT / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
