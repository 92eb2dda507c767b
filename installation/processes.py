"""Running a program to its end. Python 2.7 must be able to run this file."""

import subprocess

MYPY = False
if MYPY:
    from collections.abc import Sequence
    from pathlib import Path


def run(command, folder=None, variables=None):
    # type: (Sequence[str | Path], Path | None, dict[str, str] | None) -> int
    process = subprocess.Popen(command, cwd=folder, env=variables)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the program has had it too, and is ending
            continue
