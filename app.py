"""The dashboard: `streamlit run app.py`, or the `dsengine` command."""

import streamlit as st

from dsengine.core.advice import worded
from dsengine.core.errors import InputError
from dsengine.report.text import escape_markdown
from dsengine.ui.shared.navigation import open_navigation
from dsengine.ui.shared.warm_up import start_warm_up

try:
    open_navigation().run()
except InputError as error:
    st.error("\n\n".join(map(escape_markdown, worded(error.message, "screen").splitlines())))
finally:
    start_warm_up()
