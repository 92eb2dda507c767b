"""Install dsengine into .venv beside this file, then use it. This needs only Python itself.

python bootstrap.py          open the dashboard; other arguments go to the dsengine command
python bootstrap.py test     run the tests; other arguments go to pytest
python bootstrap.py lint     run ruff, mypy and import-linter
"""

import hashlib
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
OLDEST_PYTHON = (3, 11)


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("dsengine needs Python 3.11 or later, from https://www.python.org/downloads/")
    if arguments[:1] == ["test"]:
        install("test")
        return run([PYTHON, "-m", "pytest", *arguments[1:]], ROOT)
    if arguments == ["lint"]:
        install("test")
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
        statuses = [run([PROGRAMS / name, *flags], ROOT) for name, *flags in checks]
        return int(any(statuses))
    install("")
    return run([PROGRAMS / "dsengine", *arguments])


def install(extra: str) -> None:
    """Do nothing, and so need no network, if this very list was installed here before."""
    lists = [(ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml")]
    wanted = hashlib.sha256(b"".join([os.fsencode(ROOT), *lists])).hexdigest()
    receipt = VENV / "dsengine-installed.txt"
    installed = receipt.read_text("ascii").split() if receipt.exists() and PYTHON.exists() else []
    if installed[:1] == [wanted] and (not extra or extra in installed):
        return
    print(f"Installing into {VENV}. The first time takes a few minutes.", file=sys.stderr)
    target = f".[{extra}]" if extra else "."
    if run([*find_pip(), "install", "--disable-pip-version-check", "-e", target], ROOT, aside=True):
        sys.exit("The installation failed, as told above. It needs an internet connection.")
    receipt.write_text(f"{wanted} {extra}", "ascii")


def find_pip() -> list[str | Path]:
    """Make the environment if need be, and return the command that installs into it."""
    own: list[str | Path] = [PYTHON, "-m", "pip"]
    if PYTHON.exists() and not subprocess.run([*own, "--version"], capture_output=True).returncode:
        return own
    # Debian and Ubuntu ship Python without ensurepip. Any other pip can fill the environment.
    bare = [] if find_spec("ensurepip") else ["--without-pip"]
    if run([sys.executable, "-m", "venv", *bare, VENV], aside=True):
        sys.exit(f"Could not make {VENV}. Move dsengine to a folder that you can write to.")
    if not bare:
        return own
    if find_spec("pip"):
        return [sys.executable, "-m", "pip", "--python", PYTHON]
    if wheel := fetch_debian_pip():
        return [PYTHON, wheel / "pip"]
    sys.exit("This Python has no pip. Run `sudo apt install python3-venv`, then try again.")


def fetch_debian_pip() -> Path | None:
    """Unpack the system's own pip package inside the environment, which needs no administrator."""
    folder = VENV / "debian-pip"
    folder.mkdir(exist_ok=True)
    if shutil.which("apt-get"):
        run(["apt-get", "download", "python3-pip-whl"], folder, aside=True)
    for package in folder.glob("*.deb"):
        run(["dpkg-deb", "--extract", package, folder], aside=True)
    return next(folder.rglob("pip-*.whl"), None)


def run(command: list[str | Path], folder: Path | None = None, aside: bool = False) -> int:
    """`aside` keeps standard output clear for the tables that dsengine prints."""
    process = subprocess.Popen(command, cwd=folder, stdout=sys.stderr if aside else None)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the program has had it too, and is ending
            continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
