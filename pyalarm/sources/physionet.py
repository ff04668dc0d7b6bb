"""Fetching PhysioNet's labelled databases, and what it takes to check any fetched set."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pyalarm.errors import InputError
from pyalarm.sources.download import Progress, Unreachable, download, read_small
from pyalarm.sources.listing import list_records
from pyalarm.sources.paths import locate
from pyalarm.sources.wfdb.reader import open_wfdb
from pyalarm.support.files import cache_folder, write_atomically

MIRROR = "https://physionet.org/files/"
SUMS = "SHA256SUMS.txt"  # at the top of each project, with a line for each of its files


@dataclass(frozen=True)
class Database:
    """Where PhysioNet keeps a set of WFDB records, and which of its files training needs."""

    project: str
    authors: str
    subfolder: str = ""
    records: str = r"\d+"  # a pattern for their names
    suffixes: tuple[str, ...] = ("hea", "dat", "atr")


DATABASES = {
    "challenge2014": Database("challenge-2014/1.0.0", "Moody, Moody and Silva 2014", "set-p2/"),
    "mitdb": Database("mitdb/1.0.0", "Moody and Mark 2001"),
    "svdb": Database("svdb/1.0.0", "Greenwald 1990"),
    "vfdb": Database("vfdb/1.0.0", "Greenwald 1986"),
    # Its other records are ECGs with this noise added, and must not be taken for noise.
    "nstdb": Database(
        "nstdb/1.0.0", "Moody, Muldrow and Mark 1984", records="bw|em|ma", suffixes=("hea", "dat")
    ),
}


@dataclass(frozen=True)
class Fetched:
    """Where the records are, and how they were checked."""

    folder: Path
    records: int
    checked: str


def fetch_database(
    name: str,
    cache: Path | None = None,
    mirror: str = MIRROR,
    progress: Progress = lambda done, total: None,
) -> Fetched:
    """Make sure that the folder `name` in `cache` holds that one of `DATABASES`.

    Files gather in NAME.part, so that training never finds half a set. `progress` counts files.
    """
    check_url(mirror, "--mirror")
    database, cache = DATABASES[name], cache or cache_folder()
    folder, gathered = cache / name, cache / f"{name}.part"
    if records := count_whole(folder, database.suffixes):
        return Fetched(folder, records, "already there")
    project = f"{mirror.rstrip('/')}/{database.project}/"
    source = project + database.subfolder
    try:
        files = _wanted(database, project + SUMS)
        gathered.mkdir(parents=True, exist_ok=True)
        for done, (file, checksum) in enumerate(files.items()):
            progress(done, len(files))
            if not (matches(gathered / file, checksum) or matches(folder / file, checksum)):
                _download_checked(source + file, gathered / file, checksum)
        progress(len(files), len(files))
        names = {Path(file).stem for file in files}
        write_index(gathered, names)
        move_in(gathered, folder)
    except Unreachable as error:
        raise InputError(
            f"cannot download {name} from {source} ({error}): fetch again to resume, or get its "
            f"records another way and put them in {folder}"
        ) from None
    except OSError as error:
        raise InputError(f"cannot write in {cache}: {error.strerror}") from error
    return Fetched(folder, len(names), "SHA-256s match")


def _wanted(database: Database, url: str) -> dict[str, str]:
    """Return the checksum of each file to get, by its bare name."""
    listed = checksums(read_small(url) or "")
    header = re.compile(rf"{re.escape(database.subfolder)}({database.records})\.hea")
    names = [found[1] for found in map(header.fullmatch, listed) if found]
    if not names:
        raise InputError(f"{url} is missing, or lists none of the records: is the mirror right?")
    files = [f"{name}.{suffix}" for name in names for suffix in database.suffixes]
    for file in files:
        if database.subfolder + file not in listed:
            raise InputError(f"{url} does not list {file}, so that set is not whole")
    return {file: listed[database.subfolder + file] for file in files}


def _download_checked(url: str, path: Path, checksum: str) -> None:
    while True:
        resumed = path.exists()
        download(url, path, lambda done, total: None)
        if matches(path, checksum):
            return
        path.unlink()
        if not resumed:  # otherwise what an earlier run left may be to blame
            raise InputError(f"the download from {url} does not match its SHA-256, and was deleted")


def check_url(url: str, flag: str) -> None:
    if not re.match(r"(?i)https?://[^\s/\[]|https?://\[[\da-f:]+\]", url):
        raise InputError(f"{flag} must start with https:// or http:// and a host, not {url!r}")


def checksums(sums: str) -> dict[str, str]:
    """Read the text of a SHA256SUMS.txt into checksums by path."""
    lines = re.findall(r"(?m)^([\da-fA-F]{64})[ \t]+\*?(?:\./)?(.*\S)", sums)
    return {path: checksum.lower() for checksum, path in lines}


def matches(path: Path, checksum: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == checksum


def write_index(folder: Path, names: Iterable[str]) -> None:
    write_atomically(folder / "RECORDS", "".join(f"{name}\n" for name in sorted(names)).encode())


def move_in(gathered: Path, folder: Path) -> None:
    """Make `gathered` the folder, or mend that with it and keep the user's own files there."""
    if not folder.exists():
        gathered.rename(folder)
        return
    (folder / "RECORDS").unlink(missing_ok=True)  # it marks a whole set, so it comes last
    for path in sorted(gathered.iterdir(), key=lambda path: path.name == "RECORDS"):
        path.replace(folder / path.name)
    gathered.rmdir()


def count_whole(folder: Path, suffixes: Iterable[str] = ()) -> int:
    """Return how many records the folder lists, or 0 unless all their samples are there.

    Each record must also have a file with each of the `suffixes`.
    """
    try:
        listings = list_records([folder]) if (folder / "RECORDS").is_file() else []
        for listing in listings:
            header = locate(listing.path) or listing.path
            if not all(header.with_suffix(f".{suffix}").stat().st_size for suffix in suffixes):
                return 0
            if any(segment.check(segment.signals) for segment in open_wfdb(header).segments):
                return 0
    except InputError, OSError:
        return 0
    return len(listings)
