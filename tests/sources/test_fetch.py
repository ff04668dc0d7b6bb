"""Every request here goes to a server of our own on the loopback interface."""

import hashlib
import io
import shlex
import socket
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from support import assert_refused, run_cli

from pyalarm.errors import InputError
from pyalarm.sources import download, list_records, open_record
from pyalarm.sources.challenge import fetch_challenge
from pyalarm.sources.physionet import fetch_database

SAMPLES = np.random.default_rng(0).integers(-200, 200, 50_000).astype("<i2").tobytes()


def archive(**changes):
    files = {"training/RECORDS": "a1\na2\n", "training/ALARMS": "a1,Asystole,1\na2,Asystole,0\n"}
    for name in ("a1", "a2"):
        files[f"training/{name}.hea"] = f"{name} 1 250 50000\n{name}.dat 16 200/mV 16 0 0 0 0 II\n"
        files[f"training/{name}.dat"] = SAMPLES
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as packed:
        for name, content in (files | changes).items():
            if content is not None:
                packed.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


ZIP = archive()
SUMS = f"{'0' * 64} entry.zip\n{hashlib.sha256(ZIP).hexdigest()} training.zip\n".encode()
FLIPPED = ZIP[:5000] + bytes([ZIP[5000] ^ 1]) + ZIP[5001:]
LONG_ENOUGH = {f"training/a{n}.hea": f"a{n} 1 125\na{n}.dat 16 200 16 0 0 0 0 II\n" for n in (1, 2)}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, body = self.server, self.server.files.get(self.path)
        server.asked.append(self.path)
        if body is None:
            return self.send_error(404)
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if server.ranges else 0
        if start >= len(body):
            return self.send_error(416)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body) - start))
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        self.end_headers()
        if self.path.endswith(".zip"):
            server.starts.append(start)
            body = body[: server.cuts.pop(0)] if server.cuts else body
        self.wfile.write(body[start:])

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def direct(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(download, "_PAUSE", 0)


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {"/set/training.zip": ZIP, "/set/SHA256SUMS.txt": SUMS}
        server.ranges, server.cuts, server.starts, server.asked = True, [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}/set/training.zip"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def offline():
    """The URL of a port that we hold and do not listen on."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{closed.getsockname()[1]}/training.zip"


def assert_whole(fetched):
    listings = list_records([fetched.folder])
    assert [(each.name, each.alarms[0].label) for each in listings] == [("a1", True), ("a2", False)]
    assert (fetched.folder / "a2.dat").read_bytes() == SAMPLES
    assert open_record(listings[0].path).length == 25_000
    assert fetched.records == 2


def test_a_download_is_checked_unpacked_and_not_repeated(server, tmp_path):
    seen = []
    fetched = fetch_challenge(tmp_path, server.url, lambda *step: seen.append(step))
    assert_whole(fetched)
    assert fetched.checked == "SHA-256 and CRCs match"
    assert (seen[0], seen[-1]) == ((0, len(ZIP)), (len(ZIP), len(ZIP)))
    assert [path.name for path in tmp_path.iterdir()] == ["challenge2015"]
    assert fetch_challenge(tmp_path, server.url).checked == "already there"
    assert server.starts == [0]


def test_a_dropped_connection_resumes(server, tmp_path):
    server.cuts = [1000, 2000, 3000, 4000]
    assert_whole(fetch_challenge(tmp_path, server.url))
    assert server.starts == [0, 1000, 2000, 3000, 4000]


def test_the_next_run_resumes_a_failed_one(server, tmp_path):
    server.cuts = [70_000] * 4
    with pytest.raises(InputError, match=r"closed early.*fetch again to resume"):
        fetch_challenge(tmp_path, server.url)
    assert not (tmp_path / "challenge2015").exists()
    assert_whole(fetch_challenge(tmp_path, server.url))
    assert server.starts[-1] == 70_000


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("left", [ZIP[:999], ZIP, b"stale" * 99, ZIP * 2], ids=len)
def test_whatever_an_earlier_run_left_the_result_is_whole(server, tmp_path, ranges, left):
    server.ranges = ranges
    (tmp_path / "training.zip.part").write_bytes(left)
    assert_whole(fetch_challenge(tmp_path, server.url))


@pytest.mark.parametrize(
    ("body", "sums", "cause"),
    [
        (FLIPPED, SUMS, "does not match its SHA-256"),
        (FLIPPED, None, "Bad CRC"),
        (b"<html>Sign in</html>", None, "not a sound zip"),
        (archive(**{"training/a2.dat": b"short"}), None, "whole set"),
    ],
    ids=["sha", "crc", "portal", "incomplete"],
)
def test_a_bad_download_leaves_nothing(server, tmp_path, body, sums, cause):
    server.files = {"/set/training.zip": body, "/set/SHA256SUMS.txt": sums}
    with pytest.raises(InputError, match=cause):
        fetch_challenge(tmp_path, server.url)
    assert not list(tmp_path.iterdir())


def test_a_mirror_without_checksums_or_index_is_usable_and_says_so(server, tmp_path):
    server.files = {"/set/training.zip": archive(**{"training/RECORDS": None, "../../out": "x"})}
    fetched = fetch_challenge(tmp_path / "cache", server.url)
    assert_whole(fetched)
    assert "no SHA-256" in fetched.checked
    assert list(tmp_path.rglob("out")) == [fetched.folder / "out"]


def test_a_record_that_cannot_be_judged_does_not_condemn_the_download(server, tmp_path):
    odd = {"training/a2.hea": "a2 1 250 50000\na2.dat 16 200/NU 16 0 0 0 0 RESP\n"}
    server.files = {"/set/training.zip": archive(**odd)}
    assert fetch_challenge(tmp_path, server.url).records == 2


def test_a_damaged_set_is_mended_and_other_files_stay(server, tmp_path):
    folder = fetch_challenge(tmp_path, server.url).folder
    (folder / "a2.dat").write_bytes(b"")
    (folder / "notes").write_text("mine")
    assert_whole(fetch_challenge(tmp_path, server.url))
    assert (folder / "notes").read_text() == "mine"


def test_offline_it_says_what_to_put_where_and_then_uses_it(offline, tmp_path):
    with pytest.raises(InputError) as refusal:
        fetch_challenge(tmp_path, offline)
    assert offline in str(refusal.value)
    assert f"save it as {tmp_path / 'training.zip'}" in str(refusal.value)
    (tmp_path / "training.zip").write_bytes(FLIPPED)
    (tmp_path / "SHA256SUMS.txt").write_bytes(SUMS)
    with pytest.raises(InputError, match=r"SHA-256.*delete it"):
        fetch_challenge(tmp_path, offline)
    (tmp_path / "training.zip").write_bytes(ZIP)
    assert_whole(fetch_challenge(tmp_path, offline))


def test_a_silent_server_times_out(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(InputError, match="timed"):
        fetch_challenge(tmp_path, f"http://127.0.0.1:{silent.getsockname()[1]}/training.zip")


def test_bad_arguments(server, tmp_path):
    with pytest.raises(InputError, match="HTTP 404"):
        fetch_challenge(tmp_path, server.url + "x")
    with pytest.raises(InputError, match="must start with https://"):
        fetch_challenge(tmp_path, "training.zip")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        fetch_challenge(tmp_path / "file", server.url)


def test_the_command_ends_with_one_that_gives_results(server, tmp_path, monkeypatch):
    monkeypatch.setenv("PYALARM_CACHE", str(tmp_path / "my cache"))
    server.files = {"/set/training.zip": archive(**LONG_ENOUGH)}
    result = run_cli("fetch", "--url", server.url)
    assert (result.returncode, result.stderr) == (0, "")
    assert "downloading: 100%" in result.stdout
    program, *arguments = shlex.split(result.stdout.splitlines()[-1])
    assert (program, *arguments) == ("pyalarm", "evaluate", f"{tmp_path}/my cache/challenge2015")
    result = run_cli(*arguments, "--method", "aboukhalil", "--jobs", 1)
    assert result.returncode == 0
    assert "asystole" in result.stdout


def test_the_command_offline(offline, tmp_path):
    result = run_cli("fetch", "--url", offline, "--cache", tmp_path)
    assert_refused(result, offline, str(tmp_path / "training.zip"))


def record(name, *more):
    stem = name.rpartition("/")[2]
    header = f"{stem} 1 250 50000\n{stem}.dat 16 200 16 0 0 0 0 ECG\n"
    files = {f"{name}.hea": header.encode(), f"{name}.dat": SAMPLES}
    return files | {f"{name}.{suffix}": b"\0\0" for suffix in more}


# As on PhysioNet, each project holds more than the records that are wanted.
PROJECTS = {
    "challenge-2015": {"training.zip": ZIP},
    "challenge-2014": record("set-p2/1003", "atr") | record("set-p/100", "atr"),
    "mitdb": record("100", "atr", "xws")
    | record("102", "atr")
    | record("x_mitdb/x_108", "atr")
    | {"102-0.atr": b"old", "../101.hea": b"outside"},
    "svdb": record("800", "atr", "hea-"),
    "vfdb": record("418", "atr"),
    "nstdb": record("bw") | record("em") | record("118e06", "atr") | record("old/oldbw"),
}


@pytest.fixture
def mirror(server):
    server.files = {}
    for project, files in PROJECTS.items():
        sums = "".join(f"{hashlib.sha256(body).hexdigest()} {n}\n" for n, body in files.items())
        for name, body in (files | {"SHA256SUMS.txt": sums.encode()}).items():
            server.files[f"/files/{project}/1.0.0/{name}"] = body
    return f"http://127.0.0.1:{server.server_port}/files"


def names_in(folder):
    return " ".join(sorted(path.name for path in folder.iterdir()))


def test_all_lays_out_what_training_needs_and_nothing_else(cli, server, mirror, tmp_path):
    result = cli("fetch", "all", "--mirror", mirror, "--cache", tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert f"make models PYALARM_DATA={tmp_path}\n" in result.stdout
    assert {folder.name: names_in(folder) for folder in tmp_path.iterdir()} == {
        "challenge2015": "ALARMS RECORDS a1.dat a1.hea a2.dat a2.hea",
        "challenge2014": "1003.atr 1003.dat 1003.hea RECORDS",
        "mitdb": "100.atr 100.dat 100.hea 102.atr 102.dat 102.hea RECORDS",
        "svdb": "800.atr 800.dat 800.hea RECORDS",
        "vfdb": "418.atr 418.dat 418.hea RECORDS",
        "nstdb": "RECORDS bw.dat bw.hea em.dat em.hea",
    }
    server.asked.clear()
    again = cli("fetch", "all", "--mirror", mirror, "--cache", tmp_path)
    assert (again.stdout.count("already there"), server.asked) == (6, [])


def test_without_a_set_only_the_alarms_come(cli, mirror, tmp_path):
    assert cli("fetch", "--mirror", mirror, "--cache", tmp_path).returncode == 0
    assert names_in(tmp_path) == "challenge2015"


def test_half_a_database_is_never_seen_and_the_next_run_gets_the_rest(server, mirror, tmp_path):
    held_back = server.files.pop("/files/mitdb/1.0.0/102.dat")
    with pytest.raises(InputError, match=r"mitdb.*HTTP 404.*fetch again"):
        fetch_database("mitdb", tmp_path, mirror)
    assert names_in(tmp_path) == "mitdb.part"
    (tmp_path / "mitdb.part/102.dat").write_bytes(b"stale")
    server.files["/files/mitdb/1.0.0/102.dat"] = held_back
    server.asked.clear()
    assert fetch_database("mitdb", tmp_path, mirror).records == 2
    assert (tmp_path / "mitdb/102.dat").read_bytes() == SAMPLES
    assert names_in(tmp_path) == "mitdb"
    assert not [path for path in server.asked if "/100." in path]


@pytest.mark.parametrize("lost", ["102.atr", "100.dat"])
def test_a_database_is_mended_file_by_file(server, mirror, tmp_path, lost):
    folder = fetch_database("mitdb", tmp_path, mirror).folder
    (folder / lost).write_bytes(b"")
    (folder / "notes").write_text("mine")
    server.asked.clear()
    assert fetch_database("mitdb", tmp_path, mirror).records == 2
    assert [path.rpartition("/")[2] for path in server.asked] == ["SHA256SUMS.txt", lost]
    assert (folder / lost).read_bytes() == PROJECTS["mitdb"][lost]
    assert (folder / "notes").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "body", "cause"),
    [
        ("418.dat", b"other", "418.dat does not match its SHA-256"),
        ("SHA256SUMS.txt", None, "is missing, or lists none"),
        ("SHA256SUMS.txt", b"<html>Sign in</html>", "lists none"),
        ("SHA256SUMS.txt", b"0" * 64 + b" 418.hea", "does not list 418.dat"),
    ],
)
def test_a_bad_mirror_gives_no_database(cli, server, mirror, tmp_path, name, body, cause):
    server.files[f"/files/vfdb/1.0.0/{name}"] = body
    result = cli("fetch", "vfdb", "--mirror", mirror, "--cache", tmp_path)
    assert (result.returncode, cause in result.stderr) == (2, True)
    assert not (tmp_path / "vfdb").exists()


def test_bad_sets_and_mirrors_are_refused(cli, offline, tmp_path):
    assert_refused(cli("fetch", "cudb", "--mirror", offline, "--cache", tmp_path), "cudb", "mitdb")
    assert_refused(cli("fetch", "--mirror", "files", "--cache", tmp_path), "--mirror must start")
    assert_refused(cli("fetch", "vfdb", "--mirror", offline, "--cache", tmp_path), "another way")
