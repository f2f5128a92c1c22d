"""`sir-xl doctor`: finds the broken link between a formula and the solver."""

import argparse
import sys
import textwrap
from collections.abc import Iterator
from functools import partial
from importlib import import_module

from sir_xl import __version__
from sir_xl.commands import REINSTALL, Commands, add_host_option, chosen_hosts, explain
from sir_xl.hosts.checks import EXAMPLE_ARGUMENTS, Check, example_check

# SciPy loads most of its DLLs, any of which may be blocked, only with the part that uses them.
_PARTS = {"scipy": ("integrate", "optimize")}


def add_to(commands: Commands) -> None:
    """Declares the command and its options."""
    parser = commands.add_parser(
        "doctor",
        help="check the installation and say how to mend it",
        description="Check each link from Python to the spreadsheet, and try a formula there.",
    )
    add_host_option(parser, "those found")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    """Prints the checks of Python and of each host. The status is 1 if any fails."""
    if not _report(f"sir-xl {__version__} in {sys.executable}", _python_checks()):
        return 1
    status = 0
    for name, host in chosen_hosts(options).items():
        if not _report(name, host.checks(partial(_examples_workbook, name))):
            status = 1
    return status


def _examples_workbook(host: str) -> bytes:
    # Only now is it known that the packages which these need will load.
    from sir_xl.templates import examples
    from sir_xl.templates.layout.book import Book
    from sir_xl.templates.layout.editions import EDITIONS

    book = Book(EDITIONS[host])
    examples.describe(book)
    return book.finish()


def _python_checks() -> Iterator[Check]:
    for package in ("numpy", "scipy", "xlwings", "xlsxwriter", "pyopenvba", "openpyxl", "tqdm"):
        try:
            version = getattr(import_module(package), "__version__", "")
            for part in _PARTS.get(package, ()):
                import_module(f"{package}.{part}")
        except Exception as error:
            yield Check(f"{package} loads", False, explain(error))
        else:
            yield Check(f"{package} {version} loads", True, "")
    from sir_xl.udfs import SIR

    yield example_check("Python", SIR(*EXAMPLE_ARGUMENTS), REINSTALL)


def _report(heading: str, checks: Iterator[Check]) -> bool:
    """Prints the checks up to the first failure, on which the later ones depend."""
    print(heading, flush=True)
    try:
        for check in checks:
            _show(check)
            if not check.passed:
                return False
    except BrokenPipeError:
        raise
    except Exception as error:
        _show(Check("the checks can go on", False, explain(error)))
        return False
    return True


def _show(check: Check) -> None:
    print(f"  {'ok  ' if check.passed else 'FAIL'}  {check.subject}", flush=True)
    if not check.passed:
        print(textwrap.indent(check.remedy, " " * 8))
