@echo off
rem Double-click this file to open dsengine on Windows.
rem There are no blocks in brackets here, as a bracket in the folder's name would end one.
setlocal DisableDelayedExpansion
title dsengine
if not exist "%~dp0bootstrap.py" goto not_unpacked

rem Any Python will do. bootstrap.py looks for a better one, or says which to install.
set "DSENGINE_ANY_PYTHON=1"
rem The install manager would otherwise fetch the newest Python, which may be too new.
set "PYTHON_MANAGER_AUTOMATIC_INSTALL=false"
set "FOUND="
call :try py
call :try python
call :try python3
for /d %%F in ("%LOCALAPPDATA%\Programs\Python\Python3*") do call :try "%%~F\python.exe"
for /d %%F in ("%LOCALAPPDATA%\Python\pythoncore-3*") do call :try "%%~F\python.exe"
for /d %%F in ("%ProgramFiles%\Python3*") do call :try "%%~F\python.exe"
for %%N in (anaconda3 miniconda3 miniforge3) do call :try "%USERPROFILE%\%%N\python.exe"
for %%N in (anaconda3 miniconda3) do call :try "%ProgramData%\%%N\python.exe"
if not defined FOUND goto no_python

echo dsengine is starting. Keep this window open while you work, and close it to stop.
rem With "call", a Python that is itself a batch file, as with pyenv, returns here.
rem The doubled signs keep "call" from reading a percent sign in the folder's name twice.
set "BOOTSTRAP=%~dp0bootstrap.py"
call %FOUND% "%%BOOTSTRAP%%" %*
set "STATUS=%ERRORLEVEL%"
if "%STATUS%"=="0" exit /b 0
if "%STATUS%"=="130" exit /b 130
goto wait

:try
if defined FOUND exit /b
rem Windows has a python.exe that only points to the Microsoft Store. It fails this test.
call %1 -c "import sys" <nul >nul 2>nul
if "%ERRORLEVEL%"=="0" set FOUND=%1
exit /b

:not_unpacked
echo This file cannot start dsengine from inside a ZIP file, or away from its folder.
echo Right-click the ZIP file and choose "Extract All". Then double-click this file in the new folder.
set "STATUS=1"
goto wait

:no_python
echo dsengine needs Python, and did not find it on this computer.
echo.
echo 1. Open https://www.python.org/downloads/windows/
echo 2. Under Python 3.13, download "Windows installer (64-bit)", and run it.
echo 3. Double-click this file again.
echo.
echo If this computer has no internet, read the file installing.md in the folder docs.
set "STATUS=1"

:wait
echo.
pause
exit /b %STATUS%
