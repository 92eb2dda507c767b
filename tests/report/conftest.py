import pytest
import streamlit as st

from dsengine.saved import load_analysis
from dsengine.ui import data_source, state
from dsengine.ui.report_contents import current_report
from tests.report.clinic import SAVED


@pytest.fixture(scope="session")
def report_of():
    """Makes the report that the dashboard would, of a file under an analysis."""

    def made(content, analysis, name="export.csv"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(st, "session_state", {})
            data_source.apply_analysis(analysis)
            data_source.load_file(content, name)
            return current_report(state.cohort())

    return made


@pytest.fixture(scope="session")
def saved():
    return load_analysis(SAVED.read_bytes())
