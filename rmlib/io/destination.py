"""Putting output files in place: all of them or none, replacing only what was asked, and no input.

The files are written to a hidden folder near their place, and then renamed into it.
"""

import os
import secrets
import shutil
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from rmlib.errors import InputError, require_option
from rmlib.io.cells.text import fold
from rmlib.io.csv.decoding import Decoder
from rmlib.io.csv.delimited import has_columns, read_folder, table_files
from rmlib.io.files import PathLike, checked_path
from rmlib.io.tables.layouts import ADDED_TABLES, COLUMNS, FOUR_TABLES, NETWORK_TABLES

Inputs = Mapping[str, Path | None]  # files or networks' folders, by what a message calls them

_FILE_SUFFIXES = (".csv", ".txt", ".xls", ".xlsm", ".xlsb", ".ods")

STAGING_PREFIX = ".rmlib-"
LOCK_SECONDS = 10.0  # a lock covers a few renames, so one held this long is a killed writer's

# Held while a staging folder exists. The command waits for it before it ends on Ctrl-C.
in_progress = threading.RLock()


@dataclass(frozen=True)
class Destination:
    """The files `names` in a `folder`, for the `path` that the user gave."""

    path: Path
    folder: Path
    names: tuple[str, ...]
    overwrite: bool
    inputs: Inputs = field(default_factory=dict)
    stale: Callable[[Path], list[Path]] | None = None  # further files that must leave a folder

    @classmethod
    def of_file(
        cls, path: PathLike, overwrite: bool, inputs: Inputs | None = None
    ) -> "Destination":
        given = checked_path(path)
        with failure_explained(given):
            # A link keeps pointing at the new content.
            file = Path(os.path.realpath(given)) if given.is_symlink() else given
        return cls(given, file.parent, (file.name,), overwrite, inputs or {})

    @classmethod
    def of_tables(
        cls, path: PathLike, tables: Collection[str], overwrite: bool, inputs: Inputs | None = None
    ) -> "Destination":
        """A workbook if the path ends in `.xlsx`, else a folder with a CSV file for each table."""
        given = checked_path(path)
        if given.suffix.lower() == ".xlsx":
            return cls.of_file(given, overwrite, inputs)
        with failure_explained(given):
            if not given.is_dir() and (given.exists() or given.suffix.lower() in _FILE_SUFFIXES):
                raise InputError(
                    f"{str(given)!r} names a file. Name a folder, or a workbook ending in .xlsx."
                )
        return cls(given, given, tuple(f"{name}.csv" for name in tables), overwrite, inputs or {})

    @property
    def files(self) -> list[Path]:
        return [self.folder / name for name in self.names]

    @property
    def is_workbook(self) -> bool:
        return self.path.suffix.lower() == ".xlsx"

    def require_free(self) -> None:
        """Refuse before a computation what the writing would refuse after it."""
        require_option("overwrite", self.overwrite, (False, True))
        with failure_explained(self.path):
            self._to_replace()
            with _staging_near(Path(os.path.realpath(self.folder))):
                pass  # it fails on a place that takes no files

    def write(self, *contents: bytes) -> None:
        """One content for each name. All the files are written, or none."""
        self.require_free()
        with failure_explained(self.path), staged_folder(self.folder, self._to_replace) as staged:
            for name, content in zip(self.names, contents, strict=True):
                with (staged / name).open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())

    def _to_replace(self) -> list[Path]:
        # Resolved, since `new/..` leads nowhere until `new` is made.
        folder = Path(os.path.realpath(self.folder))
        old = [folder / name for name in self.names if os.path.lexists(folder / name)]
        self._require_no_input(folder, old)
        if folder.is_dir():
            old += _superseded_tables(folder, self.names)
            old += [file for file in self.stale(folder) if file not in old] if self.stale else []
            self._require_no_input(folder, old)
        for file in old:
            if file.exists() and not file.is_file():
                raise InputError(
                    f"{self._shown(file)} is a folder or a device, where a file belongs. "
                    "Choose another name."
                )
        if old and not self.overwrite:
            taken = f"{str(self.folder)!r} already holds {', '.join(file.name for file in old)}"
            if len(self.names) == 1:
                taken = f"{self._shown(old[0])} already exists"
            raise InputError(f"{taken}. Choose another name, or pass overwrite=True.")
        return old

    def _require_no_input(self, folder: Path, old: list[Path]) -> None:
        for what, source in self._input_paths():
            for file in old:
                if _is_same(file, source):
                    raise InputError(
                        f"{self._shown(file)} is an input, and writing would replace {what}. "
                        "Choose another name for the output."
                    )
            if _is_same(folder, source) and (taken := _as_network_tables(self.names)):
                raise InputError(
                    f"{str(source)!r} is an input, and {next(iter(taken.values()))} would be read "
                    f"as a table of {what}. Choose another name for the output."
                )

    def _input_paths(self) -> Iterator[tuple[str, Path]]:
        for what, given in self.inputs.items():
            if given is None:
                continue
            source = checked_path(given)
            with suppress(OSError):  # no folder, or one of which the reader will complain
                for files in table_files(source, NETWORK_TABLES).values():
                    yield from ((what, file) for file in files)
                for name, files in table_files(source, ADDED_TABLES).items():
                    yield from ((what, file) for file in files if has_columns(name, file))
            yield what, source

    def _shown(self, file: Path) -> str:
        return repr(str(self.folder / file.name))


def _is_same(one: Path, other: Path) -> bool:
    """Whatever links, spellings or letter cases lead there."""
    try:
        return one.samefile(other)
    except OSError:
        return False


def _as_network_tables(names: Collection[str]) -> dict[str, str]:
    """By a network's table: the file name that its reader would take for it."""
    tables = {fold(Path(name).stem): name for name in names if name.lower().endswith(".csv")}
    return {table: name for table, name in tables.items() if table in NETWORK_TABLES}


def _superseded_tables(folder: Path, names: Collection[str]) -> list[Path]:
    """The tables of an old network that a new one replaces, though their file names differ.

    The reader takes `Products.csv` for `products.csv`, and `arrivals.csv` in place of `demand.csv`.
    Such a file leaves only if it is a table of the old network. Any other in the way is refused.
    """
    new = _as_network_tables(names)
    if not new:
        return []
    present = table_files(folder, NETWORK_TABLES)
    held_network = all(present[table] for table in FOUR_TABLES)
    is_network = set(FOUR_TABLES) < set(new)
    if not (held_network or is_network):
        return []
    others = [
        (table, file)
        for table in (NETWORK_TABLES if is_network else new)
        for file in present[table]
        if file.name not in names
    ]
    old_tables = _readable_tables(folder) if others and held_network and is_network else ()
    superseded = []
    for table, file in others:
        if table in old_tables:
            superseded.append(file)
        elif table in new or table == "arrivals":
            raise in_the_way(file, f"it would be read as the network's {table} table")
    return superseded


def in_the_way(file: Path, why: str) -> InputError:
    return InputError(
        f"{str(file)!r} is in the way: {why}. Rename it, or choose another place for the output."
    )


def _readable_tables(folder: Path) -> Collection[str]:
    """Those whose header has the table's columns."""
    try:
        tables = read_folder(folder, Decoder("latin-1"), [])  # it takes any byte
    except InputError:
        return ()
    found = [name for name in NETWORK_TABLES if name in tables]
    return [name for name in found if set(COLUMNS[name]) <= set(tables[name].columns)]


@contextmanager
def staged_folder(folder: Path, to_replace: Callable[[], Sequence[Path]]) -> Iterator[Path]:
    """An empty folder to fill. If the block succeeds, its contents enter `folder`.

    `to_replace` gives the old files that must leave, or raises to refuse. It is called at the last
    moment, while no other writer can change the folder.
    """
    folder = Path(os.path.realpath(folder))
    with _staging_near(folder) as (staging, raise_if_interrupted):
        new, old = staging / "new", staging / "old"
        new.mkdir()
        yield new
        raise_if_interrupted()
        if not folder.exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            try:
                new.rename(folder)
                return
            except OSError:
                if not folder.is_dir():  # or else another writer has just made it
                    raise
        # The folder itself must stay: it may be a shell's working directory.
        with _locked(folder):
            _exchange(folder, to_replace(), new, old)


@contextmanager
def failure_explained(target: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeEncodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{str(target)!r} cannot be written: {cause}. Fix that, or choose another path."
        ) from error


@contextmanager
def _staging_near(folder: Path) -> Iterator[tuple[Path, Callable[[], None]]]:
    """A rename is atomic only within one file system, so the system's own folder will not do."""
    nearest = next((each for each in (folder, *folder.parents) if os.path.lexists(each)), folder)
    staging = nearest / f"{STAGING_PREFIX}{secrets.token_hex(8)}"
    with in_progress, _interrupt_deferred() as raise_if_interrupted:
        staging.mkdir()  # files from `mkdtemp` would stay unreadable to others on Windows
        try:
            yield staging, raise_if_interrupted
        except BaseException as error:
            if any(staging.glob("old/*")):
                raise InputError(
                    f"Writing to {str(folder)!r} failed, and so did putting the old files back: "
                    f"{error}. Take them from {str(staging / 'old')!r}."
                ) from error
            shutil.rmtree(staging, ignore_errors=True)
            raise
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _interrupt_deferred() -> Iterator[Callable[[], None]]:
    """Ctrl-C takes effect when the given function is called, or else when the block ends."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield lambda: None
        return
    pending: list[int] = []

    def deliver() -> None:
        if pending:
            pending.clear()
            handler(signal.SIGINT, None)

    signal.signal(signal.SIGINT, lambda number, frame: pending.append(number))
    try:
        yield deliver
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Only one process can make a given folder, on every system and on network drives."""
    lock, deadline = folder / f"{STAGING_PREFIX}lock", time.monotonic() + LOCK_SECONDS
    while time.monotonic() < deadline:
        with suppress(FileExistsError):
            lock.mkdir()
            break
        time.sleep(0.01)
    try:
        yield
    finally:
        with suppress(OSError):
            lock.rmdir()


def _exchange(folder: Path, replaced: Sequence[Path], new: Path, old: Path) -> None:
    """The old files all leave first, so that no reader meets a mix. A failure puts them back."""
    entries, leaving = sorted(new.iterdir()), [folder / file.name for file in replaced]
    for file in leaving:
        if file.is_file() and (new / file.name).exists():
            with suppress(OSError):  # some drives have no permissions
                shutil.copymode(file, new / file.name)
    if len(entries) == 1 and leaving == [folder / entries[0].name]:
        entries[0].replace(leaving[0])  # in one step, so that the file is never absent
        return
    old.mkdir()
    moves = [(file, old / file.name) for file in leaving]
    with ExitStack() as undo:
        for source, target in moves + [(entry, folder / entry.name) for entry in entries]:
            if os.path.lexists(source):  # where case does not count, two names can be one file
                source.rename(target)
                undo.callback(target.rename, source)
        undo.pop_all()
