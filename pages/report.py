"""What to hand in, and the analysis as a file to use again."""

import streamlit as st

from dsengine.report.document.contents import build_report, unstyled_report
from dsengine.report.document.web_page import report_html
from dsengine.ui.report import exports
from dsengine.ui.shared import saving, state
from dsengine.ui.shared.downloads import download
from dsengine.ui.shared.navigation import link_to
from dsengine.ui.shared.page import require_study, start_page

start_page("Report")
results = st.container()

# This comes before the slow work, and needs no data: an analysis may be opened before its file.
st.header("Use this analysis again", anchor=False)
saving.save_and_open()

with results:
    study = require_study()
    if not state.analysis().estimators:
        st.info("Tick at least one estimator on the Mortality page.")
        link_to("mortality", "Go to Mortality")
        st.stop()
    with state.working() as working:
        plain = unstyled_report(working)
    document = build_report(study).restyled(exports.other_figure_styles(study.cohort))
    st.markdown(
        "One file to read, print or send. It opens offline in any browser, and holds no patient "
        "rows or IDs. For a PDF, open it and print."
    )
    download("Download the report", lambda: report_html(document), "report.html", True)
    exports.show_contents(document)

    st.header("Figures", anchor=False)
    exports.figure_panel(study, plain, document)
    st.header("Tables", anchor=False)
    exports.table_panel(document)
