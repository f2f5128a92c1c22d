"""VBA source for the add-in and for the workbooks that call it."""

from collections.abc import Iterable

from sir_xl.catalog import functions
from sir_xl.cells.declaration import CATEGORY, Declaration

DOCTOR = r"install\doctor-windows.bat"
NOT_INSTALLED = (
    "Error: The sir-xl add-in is not loaded. In the sir-xl folder, double-click "
    rf"install\install-windows.bat, then restart Excel. If this stays, double-click {DOCTOR}."
)

# Excel refuses MacroOptions until a workbook is showing, which at start-up none is.
HELP_ON_LOAD = """
Private WithEvents ExcelEvents As Application

Private Sub Workbook_Open()
    Set ExcelEvents = Application
    RegisterHelp
End Sub

Private Sub ExcelEvents_WorkbookActivate(ByVal Wb As Workbook)
    RegisterHelp
End Sub
"""

_REGISTER_HELP = f"""Option Private Module
Private helpSettled As Boolean

Public Sub RegisterHelp()
    If helpSettled Then Exit Sub
    helpSettled = TryDescribing()
    If Not helpSettled Then
        If Not Application.ActiveWorkbook Is Nothing Then DescribeAsWorkbook
    End If
    ThisWorkbook.Saved = True
End Sub

' Some versions of Excel refuse MacroOptions in an add-in. This is tried once only, and the flag
' comes first because showing the add-in activates it, which calls RegisterHelp.
Private Sub DescribeAsWorkbook()
    Dim updating As Boolean
    helpSettled = True
    On Error Resume Next
    updating = Application.ScreenUpdating
    Application.ScreenUpdating = False
    ThisWorkbook.IsAddin = False
    TryDescribing
    ThisWorkbook.IsAddin = True
    Application.ScreenUpdating = updating
End Sub

Private Sub Describe(ByVal functionName As String, ByVal summary As String, ByVal helps)
    Application.MacroOptions Macro:="'" & ThisWorkbook.Name & "'!" & functionName, _
        Description:=summary, Category:="{CATEGORY}", ArgumentDescriptions:=helps
End Sub"""


def wrappers(connection: str) -> str:
    """Each function, passing its call to the CallPython that `connection` defines."""
    calls = [
        _function(f, f'{f.name} = CallPython("{f.name}", Array({_names(f)}))')
        for f in functions().values()
    ]
    return _module([connection, *calls])


def forwarders(addin_name: str) -> str:
    """Each function, passing its call to the add-in.

    A formula that calls an add-in directly is saved with the add-in's path, which is wrong on
    the next person's computer. One that calls its own workbook is saved as typed.
    """
    return _module(
        _function(
            function,
            "On Error GoTo failed",
            f'{function.name} = Application.Run("{addin_name}!{function.name}", '
            f"{_names(function)})",
            "Exit Function",
            "failed:",
            f"{function.name} = {literal(NOT_INSTALLED)}",
        )
        for function in functions().values()
    )


def help_registration() -> str:
    """The module that gives Excel's fx dialog the help for each function and argument."""
    lines = ["Private Function TryDescribing() As Boolean", "    On Error GoTo refused"]
    for function in functions().values():
        helps = ", _\n        ".join(literal(argument.help) for argument in function.arguments)
        lines.append(
            f'    Describe "{function.name}", {literal(function.help)}, Array( _\n        {helps})'
        )
    lines += ["    TryDescribing = True", "refused:", "End Function"]
    return _module([_REGISTER_HELP, "\n".join(lines)])


def literal(text: str) -> str:
    """The text as a VBA string, which no quotation mark in it can end."""
    return '"' + text.replace('"', '""') + '"'


def with_crlf(source: str) -> str:
    """The source with the line ends that a VBA project stores."""
    return "\r\n".join(source.splitlines()) + "\r\n"


def _module(blocks: Iterable[str]) -> str:
    return "Option Explicit\n" + "\n\n".join(blocks)


def _function(function: Declaration, *statements: str) -> str:
    name = function.name
    parameters = ", ".join(
        f"Optional {argument.name}" if argument.optional else argument.name
        for argument in function.arguments
    )
    body = "\n".join(line if line.endswith(":") else f"    {line}" for line in statements)
    return f"""Function {name}({parameters})
Attribute {name}.VB_Description = {literal(function.help)}
{body}
End Function"""


def _names(function: Declaration) -> str:
    return ", ".join(argument.name for argument in function.arguments)
