@echo off
rem Double-click this file to set up sir-xl.
setlocal
if not exist "%~dp0install.py" goto zipped

rem Trying each one also rules out an old Python, and the stub that only opens the Store.
set "NEW_ENOUGH=import sys; sys.exit(sys.version_info < (3, 11))"
set "PYTHON=py -3"
call %PYTHON% -c "%NEW_ENOUGH%" >nul 2>&1
if %errorlevel% equ 0 goto install
set "PYTHON=python"
call %PYTHON% -c "%NEW_ENOUGH%" >nul 2>&1
if %errorlevel% equ 0 goto install

echo sir-xl needs Python 3.11 or later, and none was found.
echo   1. Download Python from https://www.python.org/downloads/ and install it.
echo   2. Double-click this file again.
echo If you may not install programs, use the workbooks in the workbooks\excel-lite folder.
goto failed

:zipped
echo First unpack the ZIP file: right-click it and choose Extract All.
echo Then double-click this file in the unpacked folder.
goto failed

:install
call %PYTHON% "%~dp0install.py"
if %errorlevel% neq 0 goto failed
pause
exit /b 0

:failed
pause
exit /b 1
