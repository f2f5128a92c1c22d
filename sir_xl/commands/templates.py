"""`sir-xl templates`: writes the workbooks."""

import argparse
from pathlib import Path

from sir_xl import hosts
from sir_xl.commands import CommandError, Commands, add_host_option
from sir_xl.hosts.files import replace_file


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "templates",
        help="write the example, course, fitting and model workbooks",
        description="Write the workbooks into DIR, in a folder per host when there are several.",
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    add_host_option(parser, "all three")
    parser.add_argument("--force", action="store_true", help="replace files that are there")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from sir_xl import templates  # brings NumPy and XlsxWriter, which --help should not wait for

    chosen = list(dict.fromkeys(options.host or hosts.NAMES))
    planned: dict[Path, bytes] = {
        options.folder / (host if len(chosen) > 1 else "") / name: content
        for host in chosen
        for name, content in templates.files(host).items()
    }
    in_the_way = [str(path) for path in planned if path.exists() or path.is_symlink()]
    if in_the_way and not options.force:
        raise CommandError(
            "Error: nothing was written, because these files exist. Choose another folder, or add "
            "--force to replace them.\n" + "\n".join(in_the_way)
        )
    for path, content in planned.items():
        try:
            replace_file(path, content)
        except OSError as error:
            raise CommandError(
                f"Error: {path} could not be written ({error.strerror}). Close it if it is open, "
                "or choose another folder."
            ) from None
        print(path)
    return 0
