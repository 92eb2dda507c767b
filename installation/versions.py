"""Reading and writing versions.txt, the list of tested versions.

pip can read the list too. Its markers use only `==`, `and` and `or`, so that we need no library
to read them for another computer, which pip cannot do.
"""

import re
import tomllib
from collections.abc import Iterable, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from installation.systems import SYSTEMS, TARGETS, Target

LIST = Path("installation", "versions.txt")
HEADER = "# The tested versions. Do not edit this list: `python bootstrap.py pin` writes it."
DASHBOARD, TESTS = "dashboard", "tests"
# These have no published wheel. They are pure Python, so one built anywhere works everywhere.
SOURCE_ONLY = ("autograd-gamma", "odfpy")


class Pin(NamedTuple):
    name: str
    version: str

    def __str__(self) -> str:
        return f"{self.name}=={self.version}"

    @classmethod
    def parse(cls, text: str) -> "Pin":
        return cls._normal(*text.strip().split("=="))

    @classmethod
    def of_file(cls, path: Path) -> "Pin":
        """From the name of a wheel, or of a .dist-info folder."""
        name, _, rest = path.stem.partition("-")
        return cls._normal(name, rest.partition("-")[0])

    @classmethod
    def _normal(cls, name: str, version: str) -> "Pin":
        return cls(re.sub(r"[-_.]+", "-", name).lower(), version)


def read_pins(root: Path, target: Target, tests: bool = False) -> list[Pin]:
    pins = []
    for line in (root / LIST).read_text("utf-8").splitlines():
        if line == _heading(TESTS) and not tests:
            break
        if line and not line.startswith("#"):
            pin, _, marker = line.partition(";")
            if any(_holds(clause, target) for clause in marker.split(" or ")):
                pins.append(Pin.parse(pin))
    return pins


def write_pins(root: Path, sections: Mapping[str, Mapping[Target, Iterable[Pin]]]) -> None:
    lines = [HEADER]
    for section in (DASHBOARD, TESTS):
        users: dict[Pin, set[Target]] = {}
        for target, pins in sections[section].items():
            for pin in pins:
                users.setdefault(pin, set()).add(target)
        lines += ["", _heading(section)]
        for pin in sorted(users):
            marker = _marker(users[pin])
            lines.append(f"{pin} ; {marker}" if marker else str(pin))
    (root / LIST).write_text("\n".join([*lines, ""]), "utf-8", newline="\n")


def read_project(root: Path) -> dict[str, Any]:
    return dict(tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"])


def read_requirements(root: Path, tests: bool = False) -> list[str]:
    """What is listed by hand: requirements.txt, and for the tests every extra."""
    lines = (root / "requirements.txt").read_text("utf-8").splitlines()
    if tests:
        project = read_project(root)
        extras = project["optional-dependencies"].values()
        itself = project["name"] + "["
        lines += [line for extra in extras for line in extra if not line.startswith(itself)]
    return [text for line in lines if (text := line.partition("#")[0].strip())]


def _heading(section: str) -> str:
    return f"# For the {section}"


def _facts(target: Target) -> list[str]:
    system, version = target
    return [
        f'sys_platform == "{SYSTEMS[system].sys_platform}"',
        f'platform_machine == "{SYSTEMS[system].platform_machine}"',
        f'python_version == "{version}"',
    ]


def _holds(clause: str, target: Target) -> bool:
    return {fact.strip() for fact in clause.split(" and ")} <= {"", *_facts(target)}


def _marker(wanted: set[Target]) -> str:
    """Cover just these targets, with the widest clauses first. It is empty for all targets."""
    clauses, left = [], set(wanted)
    for chosen in (chosen for length in range(4) for chosen in combinations(range(3), length)):
        for target in sorted(wanted):
            clause = " and ".join(_facts(target)[index] for index in chosen)
            covered = {other for other in TARGETS if _holds(clause, other)}
            if covered <= wanted and covered & left:
                clauses.append(clause)
                left -= covered
    return " or ".join(clauses)
