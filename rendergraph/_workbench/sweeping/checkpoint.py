"""Finished rows in an SQLite file, so that they outlive the process."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ... import __version__
from ..._arguments import shown
from ..._errors import FileError, InputError
from ..._textfile import FilePath
from .fingerprint import fingerprint
from .job import MEASUREMENT
from .ledger import Ledger

_APPLICATION_ID = int.from_bytes(b"rgsw", "big")
_VERSION = 1
_SMALLEST_DATABASE = 512
_COLUMNS = ("graph_key", "case_key", "graph_name", *(MEASUREMENT.names or ()))


class Checkpoint:
    """Rows are found by what was compiled, not by their labels. Failures are not kept."""

    def __init__(self, path: FilePath, ledger: Ledger) -> None:
        if not isinstance(path, str | os.PathLike) or "\0" in str(path):
            raise InputError(f"checkpoint must be a file's path, not {shown(path)}")
        self._path, self._ledger = path, ledger
        design = ledger.design
        settings = (__version__, design.verify, sorted(design.options.items()))
        self._graph_keys = list(map(fingerprint, design.sources))
        self._case_keys = [fingerprint((case, settings)) for case in design.cases]
        with self._reporting():
            # SQLite would take a very short file for an empty one, and overwrite it.
            if Path(path).exists() and 0 < Path(path).stat().st_size < _SMALLEST_DATABASE:
                raise ValueError("file is not a database")
            self._database = sqlite3.connect(Path(path).absolute(), timeout=60)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, TypeError, ValueError) as error:
            raise FileError(f"{self._path}: cannot use it as a checkpoint: {error}") from None

    def _prepare(self) -> None:
        execute = self._database.execute
        with self._reporting(), self._database:
            execute("BEGIN IMMEDIATE")
            owner, version, changes = (
                execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version", "schema_version")
            )
            if not (owner or version or changes):
                execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                execute(f"PRAGMA user_version = {_VERSION}")
                columns = ", ".join(f"{name} NOT NULL" for name in _COLUMNS[3:])
                execute(
                    f"CREATE TABLE cases (graph_key, case_key, graph_name, {columns}, "
                    "PRIMARY KEY (graph_key, case_key))"
                )
                return
        if owner != _APPLICATION_ID:
            raise FileError(f"{self._path}: this database is no sweep checkpoint; name a new file")
        if version > _VERSION:
            raise FileError(
                f"{self._path}: this is a sweep checkpoint of version {version}, but this release "
                f"reads up to version {_VERSION}; upgrade rendergraph"
            )

    def restore(self) -> None:
        ledger, width = self._ledger, len(self._case_keys)
        query = f"SELECT {', '.join(_COLUMNS[1:])} FROM cases WHERE graph_key = ?"
        earlier = np.flatnonzero(ledger.done).tolist()
        with self._reporting():
            for graph, graph_key in enumerate(self._graph_keys):
                found = {row[0]: row for row in self._database.execute(query, (graph_key,))}
                for number, case_key in enumerate(self._case_keys, graph * width):
                    if row := found.get(case_key):
                        if row[1]:
                            ledger.graph_names[graph] = row[1]
                        ledger.rows[number] = row[2:]
                        ledger.done[number] = True
        self.save(earlier)

    def save(self, numbers: list[int]) -> None:
        ledger, width = self._ledger, len(self._case_keys)
        rows = [
            (
                self._graph_keys[number // width],
                self._case_keys[number % width],
                ledger.graph_names.get(number // width),
                *ledger.rows[number].tolist(),
            )
            for number in numbers
            if number not in ledger.errors
        ]
        with self._reporting(), self._database:
            marks = ", ".join("?" * len(_COLUMNS))
            self._database.executemany(f"INSERT OR REPLACE INTO cases VALUES ({marks})", rows)

    def close(self) -> None:
        self._database.close()
