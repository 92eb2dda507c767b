"""The files to double-click. The scripts run with a PATH that holds only what we put there."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.installation.tiny_project import ROOT

unix = pytest.mark.skipif(sys.platform == "win32", reason="needs a Unix shell")


@pytest.fixture
def programs(project, monkeypatch):
    folder = project.root.parent / "bin"
    folder.mkdir()
    for name in ("dirname", "readlink", "uname", "mktemp", "rm"):
        (folder / name).symlink_to(shutil.which(name))
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.setenv("HOME", str(folder))
    # The script also looks in fixed places, where this computer may have a Python.
    script = project.root / "installation/start.sh"
    script.write_text(re.sub(r" /(Library|opt|usr/local)/", r" ./\1/", script.read_text()))
    (project.root / "bootstrap.py").write_text("import sys; print(sys.argv[1:]); sys.exit(3)")
    return folder


def fake(path, body):
    path.unlink(missing_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def click(starter, *words, stdin=subprocess.DEVNULL):
    return subprocess.run([starter, *words], stdin=stdin, capture_output=True, text=True)


@unix
@pytest.mark.parametrize("name", ["start-linux.sh", "start-macos.command"])
def test_a_starter_passes_over_a_broken_python(name, project, programs):
    fake(programs / "python3", "exit 127")
    (programs / "python3.12").symlink_to(sys.executable)
    done = click(project.root / name, "my file.csv")
    assert (done.returncode, done.stdout) == (3, "['my file.csv']\n")


@unix
def test_without_python_the_window_says_what_to_do_and_waits(project, programs):
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"\n")
    done = click(project.root / "start-linux.sh", stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert done.returncode == 1
    assert "dsengine needs Python" in done.stderr
    assert "Press Enter" in done.stderr


@unix
def test_a_mac_without_developer_tools_does_not_run_their_stand_in(project, programs):
    script = project.root / "installation/start.sh"
    script.write_text(script.read_text().replace("/usr/bin/python3", f'"{programs}/python3"'))
    fake(programs / "python3", "exit 0")
    fake(programs / "uname", "echo Darwin")
    fake(programs / "xcode-select", "exit 2")
    assert "macOS installer" in click(project.root / "start-macos.command").stderr
    fake(programs / "xcode-select", "exit 0")
    assert click(project.root / "start-macos.command").returncode == 0


@unix
def test_a_file_manager_gets_one_working_terminal_or_else_a_dialog(project, programs, monkeypatch):
    monkeypatch.setenv("DISPLAY", "none")
    (programs / "python3").symlink_to(sys.executable)
    fake(programs / "zenity", 'echo "$@"')
    fake(programs / "gnome-terminal", "exit 1")
    assert "could not open a terminal" in click(project.root / "start-linux.sh").stdout
    fake(programs / "konsole", 'echo "konsole $1"; shift; exec "$@"')
    fake(programs / "xterm", "echo a second window")
    assert click(project.root / "start-linux.sh").stdout == "konsole -e\n[]\n"


def test_the_windows_starter_has_crlf_and_every_label_that_it_uses():
    text = (ROOT / "start-windows.bat").read_bytes().decode("ascii")
    assert text.count("\n") == text.count("\r\n")
    used = set(re.findall(r"(?:goto |call :)(\w+)", text))
    assert used == set(re.findall(r"^:(\w+)", text, re.MULTILINE))
