"""Filling a folder with all of its new files, or with none."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


def folder_near(folder: Path) -> TemporaryDirectory[str]:
    """A temporary folder inside this one: renaming is atomic only within one file system."""
    return TemporaryDirectory(prefix=".rmlib-", dir=folder)


@contextmanager
def staged_folder(folder: Path, replaced: Sequence[Path] = ()) -> Iterator[Path]:
    """An empty folder to fill. If the block succeeds, its contents enter `folder`.

    The `replaced` files all leave first, so that no reader meets a mix of old and new.
    """
    folder.parent.mkdir(parents=True, exist_ok=True)
    exists = folder.exists()
    with folder_near(folder if exists else folder.parent) as near:
        staged = Path(near, "new")
        staged.mkdir()
        yield staged
        if exists:
            # The folder itself must stay: it may be a shell's working directory.
            moves = [(file, Path(near, file.name)) for file in replaced]
            _move_all(moves + [(entry, folder / entry.name) for entry in sorted(staged.iterdir())])
        else:
            staged.rename(folder)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Rename every file or, after a failure or an interrupt, put them all back."""
    with ExitStack() as undo:
        for source, target in moves:
            source.rename(target)
            undo.callback(target.rename, source)
        undo.pop_all()
