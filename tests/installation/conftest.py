import os

import pytest

from tests.installation.tiny_project import TinyProject


@pytest.fixture(autouse=True)
def no_package_server(monkeypatch):
    """Whatever pip's settings on this computer, these tests ask no server."""
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")


@pytest.fixture
def project(tmp_path):
    return TinyProject(tmp_path / "Étude São Tomé (2)")
