"""Stands in for Excel: runs built VBA in pyOpenVBA's interpreter, with the few objects it uses.

It needs only pyOpenVBA, so that it also runs on Windows Python. Whoever makes an `Excel` supplies
the functions that the VBA Declares: real ones under Wine, and fakes elsewhere.
"""

import datetime as dt
import re
from dataclasses import dataclass
from decimal import Decimal
from types import SimpleNamespace

from pyopenvba import ExcelFile
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import VBAObject, member, method, setter
from pyopenvba.interpreter._runtime import UNRESOLVED, HostBridge, Interpreter


@dataclass
class Cells:
    """A reference to one cell, or to rows of them."""

    value: object


@dataclass
class CellError:
    number: int


class Omitted:
    """Nothing between two commas."""


def to_vba(value):
    """An argument as Excel hands it to VBA. A flat list is a one-row constant such as {1,2}."""
    if isinstance(value, Cells):
        return Range(to_vba(value.value))
    if isinstance(value, list) and isinstance(value[0], list):
        items = [to_vba(cell) for column in zip(*value, strict=True) for cell in column]
        return vba.VBAArray([(1, len(value)), (1, len(value[0]))], items=items)
    if isinstance(value, list):
        return vba.VBAArray([(1, len(value))], items=list(map(to_vba, value)))
    if isinstance(value, CellError):
        return vba.VBAErrorValue(value.number)
    if isinstance(value, dt.date):
        return vba.VBADate.from_datetime(value)
    if isinstance(value, Decimal):
        return vba.VBACurrency(value)
    if value is None or value is Omitted:
        return vba.EMPTY if value is None else vba.MISSING
    return value if isinstance(value, bool | str) else float(value)


def from_vba(value):
    if isinstance(value, vba.VBAArray):
        items = list(map(from_vba, value.items))
        if value.dimensions == 1:
            return items
        height = value.bounds[0][1] - value.bounds[0][0] + 1
        return [items[row::height] for row in range(height)]
    if isinstance(value, vba.VBAErrorValue):
        return CellError(value.number)
    if isinstance(value, vba.VBADate):
        return value.to_datetime()
    return None if value is vba.EMPTY else value


class Range(VBAObject):
    def __init__(self, value):
        self.value = value

    @member(default=True)
    def Value(self):
        return self.value


class Workbook(VBAObject):
    def __init__(self, name):
        self.name, self.is_addin, self.saved = name, True, True

    @member
    def Name(self):
        return self.name

    @setter("IsAddin")
    def set_is_addin(self, value):
        self.is_addin, self.saved = value, False

    @setter("Saved")
    def set_saved(self, value):
        self.saved = value


class Toolbar(VBAObject):
    """The Standard toolbar, which also stands for its first button."""

    is_enabled = True

    @method
    def Controls(self, position):
        return self

    @member
    def Enabled(self):
        return self.is_enabled


class Application(VBAObject):
    def __init__(self):
        self.projects, self.described = {}, {}
        self.active, self.updating = vba.NOTHING, True
        self.accepts_help = lambda: True
        self.toolbars = {"Standard": Toolbar()}

    @method
    def CommandBars(self, name):
        if name not in self.toolbars:
            raise vba.error(5, "Invalid procedure call or argument")
        return self.toolbars[name]

    @method
    def Run(self, macro, *arguments):
        book, _, name = macro.partition("!")
        if book not in self.projects:
            raise vba.error(1004, f"Cannot run the macro {macro}")
        return self.projects[book].run(name, arguments)

    @method
    def MacroOptions(self, Macro, Description, Category, ArgumentDescriptions):
        if not self.accepts_help():
            raise vba.error(1004, "Cannot edit a macro on a hidden workbook")
        self.described[Macro] = Description, Category, from_vba(ArgumentDescriptions)

    @member
    def ActiveWorkbook(self):
        return self.active

    @member
    def ScreenUpdating(self):
        return self.updating

    @setter("ScreenUpdating")
    def set_updating(self, value):
        self.updating = value


class Excel:
    def __init__(self, libraries):
        self.libraries, self.application = libraries, Application()

    def open(self, path):
        project = _Project(self.application, Workbook(path.name), self.libraries)
        with ExcelFile(path) as book:
            for name in book.module_names():
                if not name.startswith(("ThisWorkbook", "Sheet")):  # it cannot run events
                    source = re.sub(r"(?m)^Attribute .*", "", book.get_module(name))
                    project.add_module(source, name=name)
        self.application.projects[path.name] = project
        return project

    def call(self, book, function, *arguments):
        project = self.application.projects[book]
        return from_vba(project.run(function, list(map(to_vba, arguments))))

    def let_pass(self, seconds):
        for project in self.application.projects.values():
            project.ahead += dt.timedelta(seconds=seconds)


class _Globals(HostBridge):
    def __init__(self, **objects):
        self.objects = objects

    def global_object(self, name):
        return self.objects.get(name.lower(), UNRESOLVED)


class _Project(Interpreter):
    def __init__(self, application, workbook, libraries):
        super().__init__(_Globals(application=application, thisworkbook=workbook))
        self.workbook, self.libraries, self.ahead = workbook, libraries, dt.timedelta()

    def clock(self):
        return super().clock() + self.ahead

    def _call_name(self, callee, args, frame, **options):
        """A Declared function gets its library's name, and a variable for ByRef or StrPtr."""
        if callee.name == "StrPtr":
            return self._variable(args[0], frame)
        declared = frame and frame.module.declares.get(callee.name.lower())
        if not declared:
            return super()._call_name(callee, args, frame, **options)
        values = [
            self.evaluate(given.value, frame) if wanted.by_val else self._variable(given, frame)
            for given, wanted in zip(args, declared.params, strict=True)
        ]
        result = getattr(self.libraries, declared.name)(declared.library, *values)
        return vba.VBAInt(result, "Long")

    def _variable(self, argument, frame):
        slot = self.lookup(argument.value.name, frame, want_slot=True)
        return SimpleNamespace(get=slot.get, set=slot.set)  # a bare slot would be read at once
