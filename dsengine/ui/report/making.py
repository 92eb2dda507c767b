"""The report is made when it is asked for, as on a national register that takes a while."""

from dataclasses import replace

import streamlit as st

from dsengine.core.progress import part_of
from dsengine.report.document.contents import build_report, report_is_built, unstyled_report
from dsengine.report.document.web_page import report_html
from dsengine.report.document.word import report_docx
from dsengine.report.parts import Document
from dsengine.study.study import Study
from dsengine.ui.report.exports import other_figure_styles
from dsengine.ui.shared import state
from dsengine.ui.shared.downloads import download

SHARE_OF_RESULTS = 0.6  # of the bar. The rest is for the Word file


def make_and_download(study: Study) -> Document | None:
    """The buttons, and the report once it has been made for the present choices."""
    styles = other_figure_styles(study.cohort)
    word_file = ("word file", study.analysis, study.files, tuple(styles.items()))
    buttons = st.empty()
    if not report_is_built(study):
        with buttons.container(horizontal=True):
            for_word = st.button("Make the report for Word", type="primary")
            otherwise = st.button("Make it as a web page, figures and tables")
        if not (for_word or otherwise):
            return None
        with state.working() as working:
            share = SHARE_OF_RESULTS if for_word else 1.0
            unstyled_report(replace(working, progress=part_of(working.progress, 0, share)))
            if for_word:
                made, writing = build_report(study), part_of(working.progress, share, 1)
                study.cache.get(word_file, lambda: report_docx(made.restyled(styles), writing))
    document = build_report(study).restyled(styles)
    with buttons.container(horizontal=True):
        download(
            "Download the report for Word",
            lambda: study.cache.get(word_file, lambda: report_docx(document)),
            "report.docx",
            primary=True,
        )
        download("Download it as a web page", lambda: report_html(document), "report.html")
    return document
