"""The answer before anyone is traced, with a file or without one."""

import streamlit as st

from dsengine.planning import published
from dsengine.report.sections.outlook import how_many_to_seek, probable_range, protocol_paragraph
from dsengine.report.text import escape_markdown
from dsengine.study.answers.outlook import Outlook
from dsengine.study.study import Study


def show_outlook(outlook: Outlook) -> None:
    answer = f"{probable_range(outlook)} {how_many_to_seek(outlook)}"
    st.container(key="headline").markdown(escape_markdown(answer))
    with st.expander("The published values, and their sources", type="compact"):
        st.caption(escape_markdown(published.SOURCES))


def show_protocol(study: Study, outlook: Outlook) -> None:
    with st.expander("A paragraph for your protocol", expanded=study.is_assumed):
        st.code(protocol_paragraph(study, outlook), language=None, wrap_lines=True)
