"""Opens a database file: makes it, backs it up and migrates it, or refuses it untouched."""

import itertools
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from rig.errors import InputError, RigError
from rig.resources import MIGRATIONS
from rig.store.schema import APPLICATION_ID, REVISION

BUSY_TIMEOUT = 5.0
_OTHER_FILE = "Name another file with --db or RIG_DB."


class StoreError(RigError):
    """The database cannot be used at the moment: it is locked, full or damaged."""


class Database:
    """A database in the current format. With `create`, a missing or empty file becomes one."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path.resolve()
        revision = _revision_of(path)
        if revision is None and not create:
            raise InputError(f"{path}: no runs are stored there. Make one with `rig demo`. {_OTHER_FILE}")
        if not self.path.parent.is_dir():
            raise InputError(f"{path}: its folder does not exist. Make the folder. {_OTHER_FILE}")
        self._engine = sa.create_engine("sqlite://", creator=self._connect, poolclass=sa.QueuePool)
        self._direct: sqlite3.Connection | None = None
        if revision != REVISION:
            self._migrate(revision)

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._direct:
            self._direct.close()
            self._direct = None
        self._engine.dispose()

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sa.Connection]:
        """One consistent view of the database. A write is on the disk when the block ends."""
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                yield connection
        except (sa.exc.IntegrityError, sa.exc.ProgrammingError):
            raise
        except sa.exc.DatabaseError as error:
            raise _store_error(self.path, error.orig) from None
        except sqlite3.DatabaseError as error:
            raise _store_error(self.path, error) from None

    @contextmanager
    def cursor(self, *, write: bool = False) -> Iterator[sqlite3.Cursor]:
        """A transaction on the driver's own cursor, for scans: there SQLAlchemy costs more than SQLite."""
        try:
            with closing(self._engine.raw_connection()) as pooled:
                connection = pooled.driver_connection
                assert isinstance(connection, sqlite3.Connection)
                with connection:
                    yield connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
            raise
        except sqlite3.DatabaseError as error:
            raise _store_error(self.path, error) from None

    def commit_one(self, statement: str, values: Sequence[object]) -> None:
        """One statement, on the disk when this returns. It has a connection of its own, for one thread."""
        try:
            self._direct = self._direct or self._connect()
            self._direct.execute(statement, values)
        except sqlite3.DatabaseError as error:
            raise _store_error(self.path, error) from None

    def lock_path(self, run_id: int) -> Path:
        """The lock that a run's writer holds, which tells a live run from a killed one."""
        return self.path.with_name(f"{self.path.name}-run{run_id}.lock")

    def back_up(self, target: Path) -> None:
        """A consistent copy, also while a run is being logged. It appears whole or not at all."""
        partial = target.with_name(f"{target.name}.{os.getpid()}.part")
        try:
            with closing(self._connect()) as source, closing(sqlite3.connect(partial)) as copy:
                source.backup(copy)
            partial.replace(target)
        except sqlite3.DatabaseError as error:
            raise _store_error(target, error) from None
        finally:
            partial.unlink(missing_ok=True)

    def _connect(self) -> sqlite3.Connection:
        # Left to itself, sqlite3 would commit schema changes one by one.
        connection = sqlite3.connect(self.path, BUSY_TIMEOUT, isolation_level=None, check_same_thread=False)
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA journal_size_limit = 8388608")
        return connection

    def _migrate(self, revision: str | None) -> None:
        if revision is not None and not any((MIGRATIONS / "versions").glob(f"{revision}_*.py")):
            raise InputError(
                f"{self.path}: has format {revision}, from a newer solar-rig, not {REVISION}. "
                "It was left untouched. Upgrade solar-rig."
            )
        if revision is not None:
            names = (
                f"{self.path.name}.format-{revision}{f'-{n}' if n else ''}.bak" for n in itertools.count()
            )
            self.back_up(next(path for path in map(self.path.with_name, names) if not path.exists()))
        from alembic import command
        from alembic.config import Config

        config = Config()
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        with self.transaction(write=True) as connection:
            config.attributes["connection"] = connection
            connection.exec_driver_sql(f"PRAGMA application_id = {APPLICATION_ID}")
            command.upgrade(config, REVISION)


def _revision_of(path: Path) -> str | None:
    """The file's format, or None if there is no database yet. Changes nothing."""
    if not path.exists():
        return None
    foreign = InputError(f"{path}: is not a solar-rig database. It was left untouched. {_OTHER_FILE}")
    # SQLite would take a file of one byte for an empty database.
    if not path.is_file() or 0 < path.stat().st_size < 100:
        raise foreign
    try:
        with closing(sqlite3.connect(path, BUSY_TIMEOUT)) as connection:
            connection.execute("BEGIN")
            owner = connection.execute("PRAGMA application_id").fetchone()[0]
            if owner == APPLICATION_ID:
                return str(connection.execute("SELECT version_num FROM alembic_version").fetchone()[0])
            if owner == 0 and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
                return None
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
            raise _store_error(path, error) from None
    raise foreign


def _store_error(path: Path, cause: BaseException | None) -> StoreError:
    remedies = {
        sqlite3.SQLITE_BUSY: "Another program is writing to it: close that program, or wait for it.",
        sqlite3.SQLITE_FULL: "Free some space on that disk.",
        sqlite3.SQLITE_CORRUPT: "Restore a backup, or try the sqlite3 shell's .recover on a copy.",
    }
    code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
    remedy = remedies.get(code, "Check the disk, and that you may write to the file and its folder.")
    return StoreError(f"{path}: {cause}. {remedy}")


def holds_a_database(path: Path) -> bool:
    """False for a missing or empty file. Raises for one that is not ours."""
    return _revision_of(path) is not None
