"""The dashboard: `streamlit run app.py`, or the `dsengine` command."""

import streamlit as st

from dsengine.errors import InputError
from dsengine.report.text import escape_markdown
from dsengine.ui.navigation import open_navigation
from dsengine.ui.warm_up import start_warm_up

try:
    open_navigation().run()
except InputError as error:
    st.error("\n\n".join(map(escape_markdown, str(error).splitlines())))
finally:
    start_warm_up()
