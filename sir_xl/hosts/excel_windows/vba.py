"""VBA source for the add-in and for the workbooks that call it."""

from collections.abc import Iterable

from sir_xl.catalog import functions
from sir_xl.cells.declaration import CATEGORY, Declaration

NOT_INSTALLED = (
    "Error: The sir-xl add-in is not loaded. Double-click install-windows.bat in the sir-xl "
    "folder's install folder, then restart Excel."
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


def wrappers() -> str:
    """Each function, calling Python as the wrappers that xlwings generates do."""
    return _module(
        _function(
            function,
            "If TypeOf Application.Caller Is Range Then On Error GoTo failed",
            f'XLPy.CallUDF("sir_xl.udfs", "{function.name}", Array({_names(function)}), '
            "ThisWorkbook, Application.Caller)",
            'Left$("Error: Python did not answer. Run sir-xl doctor. " & Err.Description, 255)',
        )
        for function in functions().values()
    )


def forwarders(addin_name: str) -> str:
    """Each function, passing its call to the add-in.

    A formula that calls an add-in directly is saved with the add-in's path, which is wrong on
    the next person's computer. One that calls its own workbook is saved as typed.
    """
    return _module(
        _function(
            function,
            "On Error GoTo failed",
            f'Application.Run("{addin_name}!{function.name}", {_names(function)})',
            literal(NOT_INSTALLED),
        )
        for function in functions().values()
    )


def help_registration() -> str:
    lines = [
        "Option Private Module",
        "Private helpRegistered As Boolean",
        "",
        "Public Sub RegisterHelp()",
        "    If helpRegistered Then Exit Sub",
        "    On Error GoTo notYet",
    ]
    for function in functions().values():
        helps = ", _\n        ".join(literal(argument.help) for argument in function.arguments)
        lines.append(
            f'    Describe "{function.name}", {literal(function.help)}, Array( _\n        {helps})'
        )
    lines += [
        "    helpRegistered = True",
        "    ThisWorkbook.Saved = True",
        "notYet:",
        "End Sub",
        "",
        "Private Sub Describe(ByVal functionName As String, ByVal summary As String, ByVal helps)",
        '    Application.MacroOptions Macro:="\'" & ThisWorkbook.Name & "\'!" & functionName, _',
        f"        Description:=summary, Category:={literal(CATEGORY)}, ArgumentDescriptions:=helps",
        "End Sub",
    ]
    return _module(["\n".join(lines)])


def literal(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def with_crlf(source: str) -> str:
    return "\r\n".join(source.splitlines()) + "\r\n"


def _module(blocks: Iterable[str]) -> str:
    return "Option Explicit\n" + "\n\n".join(blocks)


def _function(function: Declaration, on_error: str, call: str, failure: str) -> str:
    name = function.name
    parameters = ", ".join("Optional " * a.optional + a.name for a in function.arguments)
    return f"""Function {name}({parameters})
Attribute {name}.VB_Description = {literal(function.help)}
    {on_error}
    {name} = {call}
    Exit Function
failed:
    {name} = {failure}
End Function"""


def _names(function: Declaration) -> str:
    return ", ".join(argument.name for argument in function.arguments)
