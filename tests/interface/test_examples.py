"""The examples in the docstrings and in docs/reference.md."""

import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest

import dsengine
from dsengine.api import assumed, calls, loaded_study, result
from dsengine.core import advice, conditions, disclosure
from dsengine.report.topics import TOPICS
from dsengine.simulation.programme import Programme

ROOT = Path(__file__).parents[2]
REFERENCE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _beside_the_example_file(tmp_path, monkeypatch):
    shutil.copy(ROOT / "tests" / "reference" / "clinic.csv", tmp_path)
    Programme(sites=6).register(1500).to_csv(tmp_path / "register.csv", index=False)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "module", [assumed, calls, loaded_study, result, advice, conditions, disclosure]
)
def test_the_docstrings(module):
    outcome = doctest.testmod(module, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert outcome.attempted and not outcome.failed


def test_every_public_call_has_an_example():
    public = [getattr(dsengine, name) for name in dsengine.__all__ if name != "InputError"]
    members = [item for each in public for name, item in vars(each).items() if name[0] != "_"]
    functions = [each for each in (*public, *members) if inspect.isfunction(each)]
    assert len(functions) >= 10
    assert [each.__name__ for each in functions if ">>>" not in each.__doc__] == []


@pytest.mark.slow
def test_the_reference(printed, capsys):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", REFERENCE, re.DOTALL):
        exec(block, names)
    assert "corrected mortality is" in capsys.readouterr().out
    commands = re.findall(r"^dsengine ([\w-]+ (?:clinic|register)\.csv.*)", REFERENCE, re.MULTILINE)
    assert {line.split()[0] for line in commands} == {
        "report",
        *(topic.command for topic in TOPICS if topic.command),
    }
    for line in commands:
        printed(*shlex.split(line))
