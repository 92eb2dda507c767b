"""Getting hold of a pip, and running it. pip follows the user's settings for proxy and mirror."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from installation.failures import WITHOUT_INTERNET, InstallError, explain_pip
from installation.pythons import this_python
from installation.systems import Target

Word = str | Path


def say(message: str) -> None:
    """Standard output stays clear for the tables that dsengine prints."""
    print(message, file=sys.stderr, flush=True)


def capture(
    command: list[Word], shown: bool = False, folder: Path | None = None
) -> tuple[bool, str]:
    """Whether the command succeeded, and all that it printed."""
    # pip would count a package on PYTHONPATH as installed.
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    variables |= {"PYTHONIOENCODING": "utf-8", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    lines = []
    with subprocess.Popen(
        command,
        cwd=folder,
        env=variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        for line in process.stdout or ():
            lines.append(line)
            if shown and re.match(r"\s*(Downloading|Using cached) \S+(?<!\.metadata) ", line):
                say("  " + line.strip())
            elif shown and "WARNING: Retrying" in line:
                say("  The package server did not answer. Trying again.")
    return process.returncode == 0, "".join(lines)


def not_found(output: str) -> str:
    """The name and version of the package that pip could not find, if that is why it failed."""
    match = re.search(r"No matching distribution found for (\S+)", output)
    return match[1] if match else ""


@dataclass(frozen=True)
class Pip:
    command: list[Word]

    def attempt(self, *words: Word) -> tuple[bool, str]:
        return capture([*self.command, "--no-input", *words], shown=True)

    def run(self, *words: Word) -> None:
        succeeded, output = self.attempt(*words)
        if not succeeded:
            raise InstallError(explain_pip(output, this_python().target))

    def fetch(self, options: list[Word], pins: list[str], target: Target) -> None:
        succeeded, output = self.attempt(*options, *pins)
        if succeeded:
            return
        if missing := not_found(output):
            # pip says this after a refusal too. Only its detailed output tells the causes apart.
            found, details = self.attempt(*options, "-vv", "--retries=0", missing)
            output = output if found else details
        raise InstallError(explain_pip(output, target))


def find_pip(python: Path, wheels: Path) -> Pip:
    """A pip that installs into the environment of `python`."""
    for command in _pips(python, wheels):
        if capture([*command, "--version"])[0]:
            return Pip(command)
    raise InstallError(
        "This Python has no pip, which installs packages. On Debian or Ubuntu, run `sudo apt "
        "install python3-venv`. On other systems, install Python again. " + WITHOUT_INTERNET
    )


def _pips(python: Path, wheels: Path) -> Iterator[list[Word]]:
    own: list[Word] = [python, "-P", "-m", "pip"]
    yield own
    yield [sys.executable, "-P", "-m", "pip", "--python", python]
    for wheel in wheels.glob("pip-*.whl"):
        yield [python, wheel / "pip"]
    capture([python, "-P", "-m", "ensurepip"])
    yield own
    # Debian and Ubuntu ship Python without ensurepip. Unpacking their pip needs no administrator.
    if shutil.which("apt-get"):
        folder = python.parents[1] / "debian-pip"
        folder.mkdir(exist_ok=True)
        capture(["apt-get", "download", "python3-pip-whl"], folder=folder)
        for package in folder.glob("*.deb"):
            capture(["dpkg-deb", "--extract", package, folder])
        for wheel in folder.rglob("pip-*.whl"):
            yield [python, wheel / "pip"]
