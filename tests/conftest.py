import gc

import pytest

from dsengine.study.saved import load_analysis
from tests.report.clinic import SAVED


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.freeze()  # Streamlit collects garbage after each run, and need not look through the imports


@pytest.fixture(scope="session")
def saved():
    return load_analysis(SAVED.read_bytes())
