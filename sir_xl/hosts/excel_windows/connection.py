"""The VBA that starts Python through xlwings' DLL, and passes each call to it."""

import re

import xlwings

from sir_xl.hosts.excel_windows import settings
from sir_xl.hosts.excel_windows.vba import DOCTOR, literal

RETRY_SECONDS = 30
IN_DIALOG = "Press OK to calculate. If you see this in a cell, press Ctrl+Alt+F9."
DLL_NAMES = {bits: f"xlwings{bits}-{xlwings.__version__}.dll" for bits in (32, 64)}

_ADVICE = f"Double-click {DOCTOR} in the sir-xl folder, then press Ctrl+Alt+F9 here."
# Python is started directly: xlwings' own cmd.exe /K outlives a Python that fails, and the DLL
# then waits two minutes. -I keeps the current folder and PYTHONPATH off Python's path.
_ARGUMENTS = (
    '-B -I -c "import runpy, sir_xl; runpy.run_path('
    "sir_xl.__path__[0] + '/hosts/excel_windows/server.py', run_name='__main__')\" $(CLSID)"
)
_ACTIVATE = (
    'Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "{}" '
    "(ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long"
)

# Everything is Private, because a cell in anyone's workbook can call what is not.
_SOURCE = r"""#If Win64 Then
Private Const DLL_NAME As String = "{dll[64]}"
{activate[64]}
#Else
Private Const DLL_NAME As String = "{dll[32]}"
{activate[32]}
#End If
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal file As LongPtr) As LongPtr
Private Declare PtrSafe Function SetCurrentDirectoryW Lib "kernel32" _
    (ByVal folder As LongPtr) As Long
Private Declare PtrSafe Function GetCurrentDirectoryW Lib "kernel32" _
    (ByVal capacity As Long, ByVal buffer As LongPtr) As Long
Private Declare PtrSafe Function GetActiveWindow Lib "user32" () As LongPtr
Private Declare PtrSafe Function FindWindowExW Lib "user32" (ByVal owner As LongPtr, _
    ByVal startAfter As LongPtr, ByVal kind As LongPtr, ByVal title As LongPtr) As LongPtr

Private pythonServer As Object
Private startCount As Long
Private lastFailure As String
Private failedAt As Date

Private Function CallPython(ByVal functionName As String, ByVal given As Variant) As Variant
    Dim passed() As Variant, answer As Variant, reason As String, k As Long
    If InFunctionDialog() Then
        CallPython = {in_dialog}
        Exit Function
    End If
    If Len(lastFailure) > 0 Then
        If Abs(DateDiff("s", failedAt, Now)) < {retry} Then
            CallPython = lastFailure
            Exit Function
        End If
        lastFailure = ""
    End If

    ReDim passed(0 To UBound(given))
    For k = 0 To UBound(given)
        passed(k) = PlainValue(given(k))
    Next k

    ' The second round is for a Python that has died since the last call.
    For k = 1 To 2
        If pythonServer Is Nothing Then
            If Not StartPython(reason) Then Exit For
        End If
        If TryCall(functionName, passed, answer, reason) Then
            CallPython = answer
            Exit Function
        End If
        If IsRunning() Then
            CallPython = FailureText(reason)
            Exit Function
        End If
        StopPython
    Next k
    lastFailure = FailureText(reason)
    failedAt = Now
    CallPython = lastFailure
End Function

' The fx dialog calls the function at every keystroke. xlwings knows it by a disabled toolbar,
' but that is also so while a workbook opens (xlwings issue 1574). So the active window must also
' have the dialog's edit boxes and scroll bar. In any doubt the function is calculated.
Private Function InFunctionDialog() As Boolean
    On Error GoTo unknown
    If Not ActiveWindowHas("EDTBX") Then Exit Function
    If Not ActiveWindowHas("ScrollBar") Then Exit Function
    InFunctionDialog = Not Application.CommandBars("Standard").Controls(1).Enabled
unknown:
End Function

Private Function ActiveWindowHas(ByVal kind As String) As Boolean
    If GetActiveWindow() = 0 Then Exit Function
    ActiveWindowHas = (FindWindowExW(GetActiveWindow(), 0, StrPtr(kind), 0) <> 0)
End Function

' Given a Range, Python would call back into Excel many times to read it.
Private Function PlainValue(Optional ByVal given As Variant) As Variant
    If IsObject(given) Then
        On Error GoTo overflowed
        PlainValue = given.Value
    ElseIf Not IsMissing(given) Then
        PlainValue = given
    End If
    Exit Function
overflowed:
    ' Value keeps dates apart from numbers, but fails on a number too large for its format.
    PlainValue = given.Value2
End Function

Private Function TryCall(ByVal functionName As String, ByVal passed As Variant, _
        ByRef answer As Variant, ByRef reason As String) As Boolean
    On Error GoTo failed
    ' The inner brackets pass copies, which COM does not have to send back.
    answer = pythonServer.CallUDF("sir_xl.udfs", (functionName), (passed))
    TryCall = True
    Exit Function
failed:
    reason = Err.Description
End Function

Private Function IsRunning() As Boolean
    On Error GoTo failed
    IsRunning = pythonServer.Bool(1)
failed:
End Function

' The DLL takes its command in the legacy code page, which may not hold Python's path. So Python
' is started from its own folder, which Windows can be given in Unicode.
Private Function StartPython(ByRef reason As String) As Boolean
    Dim folder As String, previous As String, result As Variant
    On Error GoTo failed
    folder = ParentOf(PythonPath())
    previous = String$(32767, 0)
    If GetCurrentDirectoryW(32767, StrPtr(previous)) = 0 Then previous = folder
    If SetCurrentDirectoryW(StrPtr(folder)) = 0 Then
        reason = "This folder is gone: " & folder
    ElseIf Not LoadDll(folder) Then
        reason = DLL_NAME & " could not be loaded."
    Else
        startCount = startCount + 1
        If XLPyDLLActivateAuto(result, StartCommand(), 1) = 0 Then
            Set pythonServer = result
            StartPython = True
        Else
            reason = Split(result, "Command:")(0)
        End If
    End If
    SetCurrentDirectoryW StrPtr(previous)
    Exit Function
failed:
    reason = Err.Description
    SetCurrentDirectoryW StrPtr(previous)
End Function

Private Sub StopPython()
    Dim result As Variant
    On Error Resume Next
    Set pythonServer = Nothing
    XLPyDLLActivateAuto result, StartCommand(), -1
End Sub

' The DLL is beside python.exe or, in a virtual environment, one folder up.
Private Function LoadDll(ByVal folder As String) As Boolean
    Dim file As String
    file = folder & "\" & DLL_NAME
    LoadDll = (LoadLibraryW(StrPtr(file)) <> 0)
    If LoadDll Then Exit Function
    file = ParentOf(folder) & "\" & DLL_NAME
    LoadDll = (LoadLibraryW(StrPtr(file)) <> 0)
End Function

Private Function ParentOf(ByVal file As String) As String
    ParentOf = Left$(file, InStrRev(file, "\") - 1)
End Function

Private Function FailureText(ByVal reason As String) As String
    FailureText = Left$({failure} & Trim$(Replace(Replace(reason, vbCr, ""), vbLf, " ")), 255)
End Function

' The DLL gives each distinct command its own class ID, so a dead server's is never used again.
Private Function StartCommand() As String
    StartCommand = {command}
End Function

Private Function PythonPath() As String
{path}
End Function"""


def source(python: str) -> str:
    """Declarations and procedures, for the top of the module whose functions use CallPython."""
    return _SOURCE.format(
        dll=DLL_NAMES,
        activate={bits: _ACTIVATE.format(name) for bits, name in DLL_NAMES.items()},
        retry=RETRY_SECONDS,
        in_dialog=literal(IN_DIALOG),
        failure=literal(f"Error: Python did not answer. {_ADVICE} "),
        command=_command(),
        path="\n".join(f"    PythonPath = PythonPath & {piece}" for piece in _pieces(python)),
    )


def python_in(module: str) -> str | None:
    """The Python that `source` was given."""
    pieces = re.findall(r'PythonPath = PythonPath & (?:"(.*)"|ChrW\((\d+)\))', module)
    units = "".join(chr(int(code)) if code else text for text, code in pieces)
    return units.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace") or None


def _command() -> str:
    if settings.is_on("DEBUG UDFS"):  # joins a server started by hand with xlwings.serve()
        return literal("{506e67c3-55b5-48c3-a035-eed5deea7d6d}")
    # The DLL hides Python's window unless this word is somewhere in the command.
    console = " showconsole" if settings.is_on("SHOW CONSOLE") else ""
    return literal(rf".\python.exe {_ARGUMENTS}{console} ") + " & startCount"


def _pieces(text: str) -> list[str]:
    """VBA source is stored in a legacy code page, so all but ASCII is spelt as UTF-16 units."""
    pieces = []
    for plain, other in re.findall(r"([ -~]+)|(.)", text):
        if plain:
            pieces.append(literal(plain))
        units = memoryview(other.encode("utf-16-le", "surrogatepass")).cast("H")
        pieces += [f"ChrW({unit})" for unit in units]
    return pieces
