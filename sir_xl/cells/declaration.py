"""Provides the decorator that makes a function a worksheet function, and what it records."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import xlwings as xw

from sir_xl.cells.results.spill import error_text
from sir_xl.cells.values.ranges import is_lone_zero, is_omitted

# The group under which Excel's list of functions shows ours.
CATEGORY = "Epidemic models"

_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Argument:
    """Describes one argument of a worksheet function. `default` is None if it is required."""

    name: str
    help: str
    optional: bool
    default: Any
    may_be_zero: bool = False

    def is_left_out(self, value: Any) -> bool:
        """Tells whether `value` asks for the default.

        Calc and older Excel pass a blank cell as 0, so a 0 does too, wherever it means nothing.
        """
        if not self.optional:
            return False
        return is_omitted(value) or (not self.may_be_zero and is_lone_zero(value))


@dataclass(frozen=True)
class Declaration:
    """Holds all that a host, the command line or the manual needs to know about a function."""

    name: str
    help: str
    arguments: tuple[Argument, ...]
    notes: str
    examples: tuple[str, ...]
    call: Callable[..., Any]


def worksheet_function(
    *,
    arguments: dict[str, str],
    notes: str,
    examples: tuple[str, ...],
    may_be_zero: tuple[str, ...] = (),
) -> Callable[[_Function], _Function]:
    """Registers a function with xlwings, gives blanks their defaults and errors their text.

    The docstring and `arguments` are the help that a spreadsheet shows, 255 characters each at
    most; `notes` and `examples` go into the function reference. `may_be_zero` names the
    optional arguments for which 0 is a value; in the others, 0 is taken as left out. Annotate the
    function with `Any` only, because xlwings takes type hints for converters.
    """

    def declare(function: _Function) -> _Function:
        declared = _declared_arguments(function, arguments, may_be_zero)
        guarded = _guard(function, declared)
        guarded.__doc__ = " ".join((function.__doc__ or "").split())
        for argument in declared:
            # Without these options a row looks like a column, and #N/A like a blank.
            xw.arg(argument.name, doc=argument.help, ndim=2, err_to_str=True)(guarded)
        xw.func(category=CATEGORY)(guarded)  # last, since xw.arg resets the category
        # catalog.py collects these.
        guarded.declaration = Declaration(  # type: ignore[attr-defined]
            name=function.__name__,
            help=guarded.__doc__,
            arguments=declared,
            notes=inspect.cleandoc(notes),
            examples=examples,
            call=guarded,
        )
        return cast(_Function, guarded)

    return declare


def _declared_arguments(
    function: Callable[..., Any], helps: dict[str, str], may_be_zero: tuple[str, ...]
) -> tuple[Argument, ...]:
    """Describes each argument in the function's signature."""
    declared = []
    for name, parameter in inspect.signature(function).parameters.items():
        optional = parameter.default is not parameter.empty
        default = parameter.default if optional else None
        declared.append(Argument(name, helps[name], optional, default, name in may_be_zero))
    return tuple(declared)


def _guard(function: Callable[..., Any], declared: tuple[Argument, ...]) -> Callable[..., Any]:
    """Wraps the function, so that it is given defaults for blanks, and returns errors as text."""

    @functools.wraps(function)
    def guarded(*given: Any, **named: Any) -> Any:
        values = list(given)
        for argument in declared[len(given) :]:
            values.append(named.pop(argument.name, None))
        if named or len(values) > len(declared):
            names = ", ".join(argument.name for argument in declared)
            raise TypeError(f"{function.__name__} takes each of {names} once, and nothing else")
        try:
            for position, argument in enumerate(declared):
                if argument.is_left_out(values[position]):
                    values[position] = argument.default
            return function(*values)
        except Exception as error:  # a cell can show text, but not a traceback
            return error_text(error)

    return guarded
