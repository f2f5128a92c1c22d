@echo off
rem Double-click this file to set up sir-xl.
rem A path may hold any character. So paths stay in quotes, and never go through CALL or
rem delayed expansion, which would read them a second time.
setlocal EnableExtensions DisableDelayedExpansion
pushd "%~dp0"
if not exist install.py goto zipped

rem Python's launchers can install a Python unasked when they find none.
set "PYTHON_MANAGER_AUTOMATIC_INSTALL=false"
set "PYLAUNCHER_ALLOW_INSTALL="
set "PYLAUNCHER_ALWAYS_INSTALL="
set "FOUND="
set "UNSUITABLE="
call :search
if defined FOUND goto install

echo sir-xl needs Python 3.11 or later, 64-bit ^(x64^) and not from the Microsoft Store.
if not defined UNSUITABLE goto none
echo The one on this computer will not do, but it can stay.
%UNSUITABLE% interpreter.py
goto offer
:none
echo No Python was found.

:offer
echo.
call winget --version <nul >nul 2>&1
if %errorlevel% neq 0 goto no_winget
echo Windows' package manager, winget, can download Python 3.13 and install it for you alone.
echo Saying yes accepts Python's licence and the terms of winget's catalogue.
call :ask
if %errorlevel% neq 0 goto refused
call winget install --id Python.Python.3.13 --exact --source winget --scope user --architecture x64 --silent --accept-package-agreements --accept-source-agreements
set "WINGET_STATUS=%errorlevel%"
call :search
if defined FOUND goto install
if %WINGET_STATUS% neq 0 goto winget_failed
echo winget has finished, but the new Python was not found. Double-click this file again.
echo If this message comes back:
goto by_hand

:no_winget
echo This computer has no winget, so Python cannot be installed from here.
goto by_hand

:refused
echo Nothing was installed. To install Python yourself:
goto by_hand

:winget_failed
echo winget could not install Python; its reason is above. To install Python yourself:

:by_hand
echo   1. Get the "Windows installer (64-bit)" from https://www.python.org/downloads/windows/
echo      and run it. It also suits ARM computers and 32-bit Excel.
echo   2. Double-click this file again.
echo If you may not install programs, use the workbooks in the workbooks\excel-lite folder.
goto failed

:zipped
echo First unpack the ZIP file: right-click it and choose Extract All.
echo Then double-click this file in the unpacked folder.
goto failed

:install
%PYTHON% install.py
if %errorlevel% neq 0 goto failed
popd
pause
exit /b 0

:failed
popd
pause
exit /b 1

rem Sets FOUND, and PYTHON to the command, at the first suitable Python.
:search
call :try_command py -3
call :try_command python
rem The usual folders: a Python installed a moment ago is not on this window's PATH.
for %%V in (13 14 12 11 15) do call :try_version %%V
exit /b

:try_version
call :try_command py -3.%1
set "FOLDER=%LOCALAPPDATA%\Programs\Python\Python3%1"
call :try_folder
set "FOLDER=%ProgramFiles%\Python3%1"
call :try_folder
exit /b

:try_command
if defined FOUND exit /b
rem CALL, because the command may itself be a batch file, as pyenv's is.
set "PYTHON=call %1 %2"
goto try

:try_folder
if defined FOUND exit /b
if not exist "%FOLDER%\python.exe" exit /b
set PYTHON="%FOLDER%\python.exe"

rem Running it also rules out the stub that only opens the Store.
:try
%PYTHON% interpreter.py <nul >nul 2>&1
set "STATUS=%errorlevel%"
if %STATUS% equ 0 set "FOUND=yes"
if %STATUS% neq 3 exit /b
if not defined UNSUITABLE set UNSUITABLE=%PYTHON%
exit /b

rem Delayed expansion here, so that nothing typed is read as a command.
:ask
setlocal EnableDelayedExpansion
set "ANSWER=no"
set /p "ANSWER=Install Python now? Type yes or no, then press Enter: "
echo.
if /i "!ANSWER!"=="yes" exit /b 0
if /i "!ANSWER!"=="y" exit /b 0
exit /b 1
