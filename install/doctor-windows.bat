@echo off
rem Double-click this file to check sir-xl and be told how to mend it.
setlocal EnableExtensions DisableDelayedExpansion
set PYTHON="%~dp0..\.venv\Scripts\python.exe"
if not exist %PYTHON% goto not_installed
%PYTHON% -I -m sir_xl --version <nul >nul 2>&1
if %errorlevel% neq 0 goto broken
%PYTHON% -I -m sir_xl doctor
if %errorlevel% neq 0 goto failed
pause
exit /b 0

:not_installed
echo sir-xl is not installed in this folder.
echo Close Excel and double-click install-windows.bat, which is beside this file.
goto failed

:broken
echo sir-xl does not start. Its Python was removed or is blocked, or the installer did not finish.
echo Close Excel and double-click install-windows.bat, which is beside this file.

:failed
pause
exit /b 1
