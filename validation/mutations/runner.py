"""Runs the estimation tests on a copy of the project that has one fault."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from validation.mutations.table import Mutant

PROJECT = Path(__file__).parents[2]
SOURCES = Path("dsengine", "estimation")
TESTS = Path("tests", "estimation")
TABLE_TEST = "test_mutations.py"  # it would catch every mutant, by missing its old text
KERNEL = "estimators/deductive/kernel.py"
SECONDS_ALLOWED = 600
# These show that the new text is not working code, and so say nothing of the tests.
NOT_WORKING_CODE = (
    "AttributeError",
    "ImportError",
    "IndentationError",
    "ModuleNotFoundError",
    "NameError",
    "SyntaxError",
    "TypeError",
    "UnboundLocalError",
    "numba.",
)


class Outcome(NamedTuple):
    verdict: Literal["caught", "survived", "invalid"]
    detail: str = ""


def mutated_source(mutant: Mutant, project: Path = PROJECT) -> str:
    source = (project / SOURCES / mutant.file).read_text(encoding="utf-8")
    if (count := source.count(mutant.old)) != 1:
        raise ValueError(f"{mutant.file} has {mutant.old!r} {count} times, not once.")
    changed = source.replace(mutant.old, mutant.new)
    compile(changed, mutant.file, "exec")
    return changed


def copy_project(folder: Path) -> None:
    for part in ("dsengine", "tests"):
        shutil.copytree(PROJECT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(PROJECT / "pyproject.toml", folder)


def files_to_run(folder: Path, likely: str = "") -> list[str]:
    paths = [path for path in (folder / TESTS).glob("test_*.py") if path.name != TABLE_TEST]
    return [str(path) for path in sorted(paths, key=lambda path: (path.name != likely, path))]


def try_mutant(mutant: Mutant, folder: Path, tests: Sequence[str]) -> Outcome:
    path = folder / SOURCES / mutant.file
    changed = mutated_source(mutant, folder)
    # A changed kernel gets an empty cache, so that it neither reads nor spoils the shared one.
    cache = "changed-kernel" if mutant.file == KERNEL else "kernel"
    shutil.rmtree(folder / "changed-kernel", ignore_errors=True)
    # Moving the file aside keeps its date, by which Numba knows that the cache is still good.
    original = path.rename(folder / "original")
    try:
        path.write_text(changed, encoding="utf-8")
        return run_tests(folder, tests, cache)
    finally:
        original.replace(path)


def run_tests(folder: Path, tests: Sequence[str], cache: str = "kernel") -> Outcome:
    report = folder / "report.xml"
    report.unlink(missing_ok=True)
    environment = os.environ | {
        "PYTHONPATH": str(folder),
        "NUMBA_CACHE_DIR": str(folder / cache),
        "PYTHONDONTWRITEBYTECODE": "1",  # bytecode misses a change of equal length within a second
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    # The shared fixtures import the dashboard, which is slow and is not needed here.
    command = [sys.executable, "-m", "pytest", "-x", "--noconftest", "--tb=line"]
    command += ["-o", "addopts="]  # one process, so that the first failure ends the run
    try:
        finished = subprocess.run(
            [*command, f"--junitxml={report}", *tests],
            cwd=folder,
            env=environment,
            capture_output=True,
            timeout=SECONDS_ALLOWED,
        )
    except subprocess.TimeoutExpired:
        return Outcome("invalid", f"no result in {SECONDS_ALLOWED} s")
    if finished.returncode == 0:
        return Outcome("survived")
    if finished.returncode == 1 and report.exists():
        for case in ElementTree.parse(report).iter("testcase"):
            if (failure := case.find("failure")) is not None:
                message = failure.get("message", "")
                if message.startswith(NOT_WORKING_CODE):
                    return Outcome("invalid", message.splitlines()[0])
                return Outcome("caught", case.get("name", ""))
    output = (finished.stdout + finished.stderr).decode(errors="replace")
    return Outcome("invalid", f"pytest ended with code {finished.returncode}: {output[-500:]}")
