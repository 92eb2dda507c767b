import pytest
import streamlit as st

from dsengine.study.saved import load_analysis
from dsengine.ui.report_contents import current_report
from dsengine.ui.shared import state, uploading
from tests.report.clinic import SAVED


@pytest.fixture(scope="session")
def report_of():
    """Makes the report that the dashboard would, of a file under an analysis."""

    def made(content, analysis, name="export.csv"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(st, "session_state", {})
            uploading.apply_analysis(analysis)
            uploading.load_file(content, name)
            return current_report(state.cohort())

    return made


@pytest.fixture(scope="session")
def saved():
    return load_analysis(SAVED.read_bytes())
