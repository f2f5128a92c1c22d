"""Guards for the files that commands read and write."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sir_xl.commands import CommandError
from sir_xl.coursework import Refused


def refuse_to_replace(paths: Iterable[Path], force: bool) -> None:
    """Stops the command if any of the paths exists, unless `force` allows replacing a file."""
    in_the_way = [path for path in paths if path.exists() or path.is_symlink()]
    for path in in_the_way:
        if path.is_dir():
            raise CommandError(
                f"Error: nothing was written, because {path} is a folder. Name a file."
            )
    if in_the_way and not force:
        raise CommandError(
            "Error: nothing was written, because these files exist. Choose another place, or add "
            "--force to replace them.\n" + "\n".join(map(str, in_the_way))
        )


def is_same(path: Path, other: Path) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    if path.exists() and other.exists():
        return path.samefile(other)
    return path.resolve() == other.resolve()


def is_inside(path: Path, folder: Path) -> bool:
    """Whether the path is in the folder, through links too, and in any letter case."""
    places = path.resolve(), path.parent.resolve() / path.name
    wanted = Path(str(folder.resolve()).casefold())
    return any(Path(str(place).casefold()).is_relative_to(wanted) for place in places)


@contextmanager
def reading(what: str, path: Path) -> Iterator[None]:
    """Turns a failure to read the file into a message that names it as `what`."""
    try:
        yield
    except Refused as refusal:
        raise CommandError(f"Error: {what} {path} {refusal}.") from None
    except OSError as error:
        raise CommandError(
            f"Error: {what} {path} could not be read ({error.strerror}). Check its name."
        ) from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a failure to write the file into a message with the remedy."""
    try:
        yield
    except OSError as error:
        raise CommandError(
            f"Error: {path} could not be written ({error.strerror}). Close it if it is open, "
            "or choose another folder."
        ) from None
