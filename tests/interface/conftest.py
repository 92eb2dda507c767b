import io

import pandas as pd
import pytest

from dsengine.cli import main
from tests.report.clinic import csv, export, patients


@pytest.fixture(scope="session")
def register(tmp_path_factory):
    """A messy export of dates, which the saved analysis of version 1 reads."""
    path = tmp_path_factory.mktemp("register") / "export.csv"
    path.write_bytes(csv(export(patients())))
    return path


@pytest.fixture
def printed(capsys):
    """Runs a command that must succeed. Gives its table and its messages."""

    def run(*words):
        code = main(list(map(str, words)))
        out, messages = capsys.readouterr()
        assert code == 0, messages
        table = pd.read_csv(io.StringIO(out), float_precision="round_trip") if out else None
        return table, messages

    return run
