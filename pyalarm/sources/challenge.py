"""Fetching the public set of the PhysioNet/CinC Challenge 2015."""

import re
import shutil
import zipfile
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import unquote, urljoin, urlsplit

from pyalarm.errors import InputError
from pyalarm.sources.download import MAX_BYTES, Progress, Unreachable, download, read_small
from pyalarm.sources.physionet import (
    MIRROR,
    SUMS,
    Fetched,
    check_url,
    checksums,
    count_whole,
    matches,
    move_in,
    write_index,
)
from pyalarm.support.files import cache_folder
from pyalarm.support.text import about, read_lines

PLACE = "challenge-2015/1.0.0/training.zip"
URL = MIRROR + PLACE
AUTHORS = "Clifford et al. 2015"

_ARCHIVE = "training.zip"


class _Damaged(Exception):
    """The archive is not what it should be; the message says how."""


def fetch_challenge(
    cache: Path | None = None, url: str = URL, progress: Progress = lambda done, total: None
) -> Fetched:
    """Make sure that the folder challenge2015 in `cache` holds the set.

    A whole set needs no network, nor does a training.zip that the user has put in `cache`.
    """
    check_url(url, "--url")
    cache = cache or cache_folder()
    folder, archive = cache / "challenge2015", cache / _ARCHIVE
    if records := count_whole(folder):
        return Fetched(folder, records, "already there")
    try:
        cache.mkdir(parents=True, exist_ok=True)
        if not archive.exists():
            return _download(url, cache / f"{_ARCHIVE}.part", folder, progress)
        with about(cache / SUMS):
            sums = "\n".join(read_lines(cache / SUMS)) if (cache / SUMS).exists() else ""
        return _install(archive, checksums(sums).get(_ARCHIVE), folder)
    except _Damaged as error:
        raise InputError(f"{archive} {error}: delete it and fetch again") from None
    except Unreachable as error:
        raise InputError(
            f"cannot download {url} ({error}): fetch again to resume, or get that file another "
            f"way, save it as {archive} and then fetch again"
        ) from None
    except OSError as error:
        raise InputError(f"cannot write in {cache}: {error.strerror}") from error


def _download(url: str, part: Path, folder: Path, progress: Progress) -> Fetched:
    name = unquote(urlsplit(url).path.rpartition("/")[2])
    checksum = checksums(read_small(urljoin(url, SUMS)) or "").get(name)
    while True:
        resumed = part.exists()
        download(url, part, progress)
        try:
            fetched = _install(part, checksum, folder)
        except _Damaged as error:
            part.unlink()
            if not resumed:  # otherwise the old part may be to blame
                raise InputError(f"the download from {url} {error}, and was deleted") from None
        else:
            part.unlink()
            return fetched


def _install(archive: Path, checksum: str | None, folder: Path) -> Fetched:
    if checksum and not matches(archive, checksum):
        raise _Damaged(f"does not match its SHA-256 in {SUMS}")
    with TemporaryDirectory(dir=folder.parent, prefix=".unpacking-") as scratch:
        unpacked = Path(scratch) / "records"
        _unpack(archive, unpacked)
        if not (records := count_whole(unpacked)):
            raise _Damaged("does not hold a whole set of WFDB records")
        move_in(unpacked, folder)
    checked = "SHA-256 and CRCs match" if checksum else "CRCs match; no SHA-256 was available"
    return Fetched(folder, records, checked)


def _unpack(archive: Path, folder: Path) -> None:
    """Put every file of the archive directly in `folder`, checking its CRC."""
    folder.mkdir()
    try:
        with zipfile.ZipFile(archive) as packed:
            if sum(member.file_size for member in packed.infolist()) > MAX_BYTES:
                raise _Damaged(f"unpacks to more than the limit of {MAX_BYTES >> 30} GiB")
            for member in packed.infolist():
                name = member.filename.rpartition("/")[2]
                if re.fullmatch(r"\w[-\w.]*", name):
                    with packed.open(member) as source, (folder / name).open("wb") as target:
                        shutil.copyfileobj(source, target)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise _Damaged(f"is not a sound zip archive ({error})") from error
    if not (folder / "RECORDS").exists():
        write_index(folder, (path.stem for path in folder.glob("*.hea")))
