"""The subcommands of `sir-xl`. Each module's `add_to` registers its own."""

import argparse
from typing import TypeAlias

from sir_xl import hosts

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


class CommandError(Exception):
    """A failure to print on stderr, with a non-zero status and no traceback."""


def add_host_option(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--host",
        action="append",
        choices=hosts.NAMES,
        help=f"the spreadsheet; may be repeated (default: {default})",
    )


def chosen_hosts(options: argparse.Namespace) -> dict[str, hosts.Host]:
    """The hosts named with --host, or else those on this computer."""
    loaded = {name: hosts.load(name) for name in options.host or hosts.NAMES}
    chosen = {name: host for name, host in loaded.items() if options.host or host.found()}
    if not chosen:
        print(
            "Neither Excel nor LibreOffice was found on this computer. Excel on the web needs no "
            "installation: use the excel-lite workbooks."
        )
    return chosen
