"""The alarms that a command is given: several folders, and several raters' tables, as one."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

from pyalarm.contract.alarms import AlarmType
from pyalarm.errors import InputError
from pyalarm.evaluation.raters import Agreement, Vote, consensus, is_disputed
from pyalarm.sources import LabelledAlarm, Listing, list_records
from pyalarm.sources.journal import JOURNAL
from pyalarm.sources.loading import instant
from pyalarm.sources.paths import is_file, locate
from pyalarm.sources.wfdb.header import read_header
from pyalarm.sources.wfdb.kept import NAME, TABLE, kept_stay

_Key = tuple[Path, AlarmType, int]


@dataclass(frozen=True)
class Pool:
    listings: Sequence[Listing]
    votes: Mapping[_Key, Sequence[Vote]] = field(default_factory=dict)  # with several tables
    unlisted: Sequence[Path] = ()  # folders of which the tables name no record

    def alarms(self) -> Iterator[tuple[Listing, LabelledAlarm]]:
        """Yield those that tables give. Others are known only once their records are opened."""
        return ((listing, each) for listing in self.listings for each in listing.alarms)

    @property
    def agreement(self) -> Agreement | None:
        if not self.votes:
            return None
        rated = [
            (each.patient or str(listing.path), self.votes[_key(listing, each)])
            for listing, each in self.alarms()
        ]
        return Agreement.of(rated)

    def disputed(self) -> Pool:
        return self.where(lambda listing, each: is_disputed(self.votes[_key(listing, each)]))

    def where(self, wanted: Callable[[Listing, LabelledAlarm], bool]) -> Pool:
        return self.changed(lambda listing, each: each if wanted(listing, each) else None)

    def changed(self, change: Callable[[Listing, LabelledAlarm], LabelledAlarm | None]) -> Pool:
        """Replace or drop each listed alarm. A record goes with its last, but no fault is lost."""
        listings, strays = [], [error for listing in self.listings for error in listing.strays]
        for listing in self.listings:
            alarms = tuple(filter(None, (change(listing, each) for each in listing.alarms)))
            if alarms or listing.rejected or not listing.alarms:
                listings.append(replace(listing, alarms=alarms, strays=()))
        listings[:1] = [replace(first, strays=tuple(strays)) for first in listings[:1]]
        return replace(self, listings=listings)


def pooled(paths: Sequence[Path], tables: Sequence[Path], *, own_tables: bool = False) -> Pool:
    """List the records of all paths, with the alarms of all tables.

    A folder of which no table names a record brings its own alarms: those of its alarms.csv, or
    else of its records. With no table at all, alarms.csv is read only if `listen` wrote it, or with
    `own_tables`. An alarm that several tables label gets their `consensus`.
    """
    for first, second in combinations(filter(is_file, tables), 2):
        if first.samefile(second):
            raise InputError(f"--alarms names {first} twice")
    found = [list_records(_paths_for(table, paths), table) for table in tables]
    unlisted = _unlisted(paths, found)
    plain = []
    for path in unlisted:
        is_trial = is_file(path / JOURNAL)
        if is_trial and not any(path.glob("*.hea")):
            continue
        if is_file(path / TABLE) and (tables or own_tables or is_trial):
            found.append(list_records([path], path / TABLE))
        else:
            plain.append(path)
    found += [list_records(plain)] if plain else []
    pool = Pool(found[0]) if len(found) == 1 else _merged(found)
    return replace(pool, unlisted=unlisted if tables else ()).changed(_with_stay)


def _paths_for(table: Path, paths: Sequence[Path]) -> list[Path]:
    """Two folders may hold records of one name. A table then means those of its own folder."""
    own = [path for path in paths if _absolute(path) in _absolute(table).parents]
    return list(dict.fromkeys([*own, *paths]))


def _unlisted(paths: Sequence[Path], found: Sequence[Sequence[Listing]]) -> list[Path]:
    """Return the paths that the tables have not covered. A missing record covers no folder."""
    named = [listing.path for listings in found for listing in listings]
    if named and len(paths) == 1:
        return []
    covered = {folder for path in filter(locate, named) for folder in _absolute(path).parents}
    covered.update(map(_absolute, named))
    return [
        path for path in paths if _absolute(path) not in covered and (not found or path.is_dir())
    ]


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 - links keep their names


def identity(path: Path) -> Path:
    """Return one spelling for all the ways to name a record."""
    return _absolute(locate(path) or path)


def _key(listing: Listing, listed: LabelledAlarm) -> _Key:
    return identity(listing.path), listed.alarm.type, instant(listed.alarm)


def _merged(found: Sequence[Sequence[Listing]]) -> Pool:
    records: dict[Path, Listing] = {}
    rows: dict[_Key, list[LabelledAlarm]] = {}
    for listing in (listing for listings in found for listing in listings):
        bare = Listing(listing.path, listing.name)
        had = records.get(place := identity(listing.path), bare)
        faults = had.rejected + listing.rejected, had.strays + listing.strays
        records[place] = replace(had, rejected=faults[0], strays=faults[1])
        for key, each in {_key(listing, each): each for each in listing.alarms}.items():
            rows.setdefault(key, []).append(each)

    votes = {}
    for key, given in rows.items():
        rated = [each for each in given if each.label is not None or each.unsure]
        votes[key] = [each.label for each in rated]
        label = consensus(votes[key]) if rated else None
        settled = replace(
            (rated or given)[0],
            label=label,
            unsure=bool(rated) and label is None,
            patient=next(filter(None, (each.patient for each in given)), ""),
            split=next(filter(None, (each.split for each in given)), ""),
        )
        records[key[0]] = replace(records[key[0]], alarms=(*records[key[0]].alarms, settled))
    return Pool(list(records.values()), votes)


def _with_stay(listing: Listing, listed: LabelledAlarm) -> LabelledAlarm:
    """A kept record's header says whose it is, whichever table lists it."""
    if not listed.patient and NAME.fullmatch(listing.name) and (header := locate(listing.path)):
        with suppress(InputError, OSError):
            if (stay := kept_stay(read_header(header).comments)) is not None:
                return replace(listed, patient=str(stay))
    return listed
