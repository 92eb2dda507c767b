"""Which Pythons have ready-made packages for dsengine, and finding one on this computer.

Python 2.7 must be able to run this file. Run as a script, it describes the Python that runs it.
"""

import glob
import json
import os
import platform
import subprocess
import sys
import sysconfig
import threading

MYPY = False
if MYPY:
    from collections.abc import Iterator

# pandas 2 has no wheels for Python 3.15, and numba has none for an Intel Mac on 3.14.
VERSIONS = ("3.11", "3.12", "3.13", "3.14")
SUPPORTED = {
    "windows": VERSIONS,
    "mac": VERSIONS,
    "mac-intel": VERSIONS[:-1],
    "linux": VERSIONS,
    "linux-arm": VERSIONS,
}
RECOMMENDED = "3.13"
SECONDS_TO_ANSWER = 20
MAC_STUB = "/usr/bin/python3"

WINDOWS_PLACES = (
    r"%LOCALAPPDATA%\Programs\Python\Python3*\python.exe",
    r"%LOCALAPPDATA%\Python\pythoncore-3*\python.exe",
    r"%ProgramFiles%\Python3*\python.exe",
    r"%USERPROFILE%\*conda3\python.exe",
    r"%USERPROFILE%\miniforge3\python.exe",
    r"%ProgramData%\*conda3\python.exe",
)
UNIX_PLACES = (
    "/Library/Frameworks/Python.framework/Versions/3.*/bin/python3",
    "/opt/homebrew/bin/python3.[0-9][0-9]",
    "/usr/local/bin/python3.[0-9][0-9]",
    "~/.pyenv/versions/3.[0-9][0-9]*/bin/python3",
    "~/.local/share/uv/python/cpython-3*/bin/python3",
    "~/*conda3/bin/python3",
    "~/miniforge3/bin/python3",
)


class Python(object):
    """`oddity` names a kind of build that has no packages, whatever its version."""

    def __init__(self, system, version, oddity=""):
        # type: (str, str, str) -> None
        self.system, self.version, self.oddity = system, version, oddity

    @property
    def supported(self):
        # type: () -> bool
        return not self.oddity and self.version in SUPPORTED[self.system]

    @property
    def target(self):
        # type: () -> tuple[str, str]
        """Two Pythons with the same target use the same packages."""
        return self.system, self.version


def this_python():
    # type: () -> Python
    on_arm = platform.machine().lower() in ("arm64", "aarch64")
    if sys.platform == "win32":
        system = "windows"
    elif sys.platform == "darwin":
        system = "mac" if on_arm else "mac-intel"
    else:
        system = "linux-arm" if on_arm else "linux"
    return Python(system, "{}.{}".format(*sys.version_info), _oddity())


def _oddity():
    # type: () -> str
    if platform.python_implementation() != "CPython":
        return platform.python_implementation()
    if sys.maxsize < 2**32:
        return "32-bit"
    if sysconfig.get_platform() == "win-arm64":
        return "ARM64"
    return "free-threaded" if sysconfig.get_config_var("Py_GIL_DISABLED") else ""


def ask(command):
    # type: (list[str]) -> Python | None
    """None if the command is no working Python, as with the Microsoft Store's stand-in."""
    script = os.path.join(os.path.dirname(os.path.abspath(__file__)), "pythons.py")
    # Windows' install manager would otherwise download a Python in order to answer.
    variables = dict(os.environ, PYTHON_MANAGER_AUTOMATIC_INSTALL="false")
    pipe = subprocess.PIPE
    try:
        process = subprocess.Popen(
            command + ["-I", script], stdin=pipe, stdout=pipe, stderr=pipe, env=variables
        )
    except OSError:
        return None
    timer = threading.Timer(SECONDS_TO_ANSWER, process.kill)
    timer.start()
    try:
        return Python(**json.loads(process.communicate()[0].splitlines()[-1].decode("ascii")))
    except (IndexError, TypeError, ValueError):
        return None
    finally:
        timer.cancel()


def candidates():
    # type: () -> Iterator[list[str]]
    """Commands that may start a supported Python. A double-click often has a short PATH."""
    windows = sys.platform == "win32"
    newest_first = sorted(VERSIONS, reverse=True)
    if windows:
        for version in newest_first:
            yield ["py", "-" + version]
    paths = [
        os.path.join(folder, "python" + ending + (".exe" if windows else ""))
        for ending in newest_first + ["3", ""]
        for folder in os.environ.get("PATH", "").split(os.pathsep)
        if os.path.isabs(folder)
    ]
    for place in WINDOWS_PLACES if windows else UNIX_PLACES:
        paths += sorted(glob.glob(os.path.expanduser(os.path.expandvars(place))), reverse=True)
    for path in paths:
        # On a Mac this one is too old, or else opens a dialog about developer tools.
        if os.path.lexists(path) and (sys.platform, path) != ("darwin", MAC_STUB):
            yield [path]


def choose(root, current, chosen_by_user):
    # type: (str, Python, bool) -> list[str] | None
    """The command of the Python to hand over to: empty for this one, None if none will do.

    Unless the user named a Python that works, prefer one that needs no download.
    """
    if chosen_by_user and current.supported:
        return []
    ready = _versions_at_hand(root, current.system)
    if current.supported and (not ready or current.version in ready):
        return []
    fallback = [] if current.supported else None  # type: list[str] | None
    for command in candidates():
        other = ask(command)
        if other and other.supported:
            if not ready or other.version in ready:
                return command
            if fallback is None:
                fallback = command
    return fallback


def _versions_at_hand(root, system):
    # type: (str, str) -> list[str]
    """The version in a finished .venv, or else those for which wheels/ has packages."""
    programs, ending = ("Scripts", ".exe") if system == "windows" else ("bin", "")
    folder = os.path.join(root, ".venv", programs)
    if os.path.exists(os.path.join(folder, "dsengine" + ending)):
        installed = ask([os.path.join(folder, "python" + ending)])
        if installed and installed.supported:
            return [installed.version]
    return [
        version
        for version in SUPPORTED[system]
        if os.path.exists(os.path.join(root, "wheels", label_of_wheels(system, version)))
    ]


def label_of_wheels(system, version):
    # type: (str, str) -> str
    """The name of the file which says that wheels/ was filled for this Python."""
    return "for {} with Python {}.txt".format(system, version)


def refusal(current):
    # type: (Python) -> str
    versions = SUPPORTED[current.system]
    kind = " ({})".format(current.oddity) if current.oddity else ""
    lines = [
        "dsengine cannot use Python {}{}, and found no other Python that it can use.".format(
            current.version, kind
        ),
        "On this computer it works with the usual 64-bit Python {} or {}.".format(
            ", ".join(versions[:-1]), versions[-1]
        ),
        "Install Python {} from https://www.python.org/downloads/ and start again.".format(
            RECOMMENDED
        ),
        "You can keep the Python that you have.",
    ]
    if current.system == "windows":
        lines.insert(3, 'Choose "Windows installer (64-bit)", also on an ARM computer.')
    elif current.system.startswith("linux"):
        lines[2] = "Install one of these with your system's package manager, and start again."
    return "\n".join(lines)


if __name__ == "__main__":
    print(json.dumps(vars(this_python())))
