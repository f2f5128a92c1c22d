"""`sir-xl install` and `sir-xl uninstall`."""

import argparse
import sys

from sir_xl.commands import Commands, add_host_option, chosen_hosts, explain


def add_to(commands: Commands) -> None:
    """Declares both commands and their options."""
    for action, summary in (
        ("install", "add the functions to a spreadsheet, or update them"),
        ("uninstall", "remove the functions from a spreadsheet"),
    ):
        parser = commands.add_parser(action, help=summary, description=f"{summary.capitalize()}.")
        add_host_option(parser, "those found")
        parser.set_defaults(run=run, action=action)


def run(options: argparse.Namespace) -> int:
    """Installs or removes the functions in each host. The status is 1 if any fails."""
    status = 0
    for name, host in chosen_hosts(options).items():
        try:
            outcome = host.install() if options.action == "install" else host.uninstall()
        except Exception as error:  # one host's trouble does not stop the next
            print(f"Error: {name}: {explain(error)}", file=sys.stderr)
            status = 1
        else:
            print(f"{name}: {outcome}", flush=True)
    return status
