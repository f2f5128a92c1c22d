"""`sir-xl eval`: prints the result of a formula."""

import argparse
import csv
import sys

from sir_xl.commands import CommandError, Commands


def add_to(commands: Commands) -> None:
    """Declares the command and its options."""
    parser = commands.add_parser(
        "eval",
        help="print the result of a formula",
        description="Print the result of a sir-xl formula whose arguments are typed values.",
        epilog="example: sir-xl eval '=SIR(990,10,0,0.3,0.1,0,50,10)'",
    )
    parser.add_argument("formula", help="as typed in a cell; put it in quotes")
    parser.add_argument("--csv", action="store_true", help="print CSV at full precision")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    """Prints the formula's result as a table, or as CSV."""
    from sir_xl import formula  # brings NumPy and xlwings, which --help should not wait for

    try:
        rows = formula.evaluate(options.formula.strip("'"))  # cmd.exe passes single quotes on
    except formula.FormulaError as error:
        raise CommandError(error) from None
    if options.csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows(rows)
    else:
        print(formula.as_text(rows))
    return 0
