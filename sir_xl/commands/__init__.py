"""The subcommands of `sir-xl`. Each module's `add_to` registers its own."""

import argparse
from typing import TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


class CommandError(Exception):
    """A failure to print on stderr, with a non-zero status and no traceback."""
