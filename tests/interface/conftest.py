import pytest

from tests.report.clinic import csv, export, patients


@pytest.fixture(scope="session")
def register(tmp_path_factory):
    """A messy export of dates, which the saved analysis of version 1 reads."""
    path = tmp_path_factory.mktemp("register") / "export.csv"
    path.write_bytes(csv(export(patients())))
    return path
