"""Opening a saved analysis. The button that saves one is in the sidebar."""

import streamlit as st

from dsengine.core.advice import joined
from dsengine.core.errors import InputError
from dsengine.report.text import escape_markdown
from dsengine.study.saved import LARGEST_FILE, load_analysis
from dsengine.ui.shared import state, uploading
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.navigation import link_to

JUST_OPENED = "analysis just opened"


def save_and_open() -> None:
    save, load = st.columns(2, gap="large")
    with save:
        st.markdown(
            "**Save the analysis**, under the menu, keeps your column mapping and your choices in "
            "a small file, with no patient rows. Open it with the same data to get the same "
            "numbers, or with next quarter's export."
        )
    with load:
        if opened := open_saved():
            st.session_state[JUST_OPENED] = opened
            st.rerun()
        if name := st.session_state.pop(JUST_OPENED, None):
            _say_what_followed(name)


def open_saved() -> str | None:
    """The name of the file, if one was opened. The page must then be drawn again."""
    file = st.file_uploader(
        "Open a saved analysis",
        "json",
        key=state.widget_key("saved analysis"),  # opening one empties the widget
        help="It replaces your current choices.",
        max_upload_size=LARGEST_FILE // 10**6,
    )
    if file is None:
        return None
    try:
        analysis = load_analysis(file.getvalue())
    except InputError as error:
        st.error(f"{on_screen(error)} Your current choices are unchanged.")
        return None
    uploading.apply_analysis(analysis)
    return file.name


def warn_of_fixed_closing_date(where: str = "on the Data page") -> bool:
    """Whether the analysis holds one."""
    if closing := uploading.uploads().mapping.closing_date:
        st.warning(
            f"The analysis uses the closing date {escape_markdown(closing)}. For a later export, "
            f"change that date {where}."
        )
    return bool(closing)


def _say_what_followed(name: str) -> None:
    uploads, opened = uploading.uploads(), f"Opened {escape_markdown(name)}"
    if state.study() is not None:
        st.success(f"{opened}. Every page now follows it.")
        warn_of_fixed_closing_date()
        return
    if not uploads.files:
        st.success(f"{opened}. Now load the data file, and it will be read the same way.")
    else:
        reading = uploads.reading
        faults = [*reading.faults, *(each.text for each in reading.questions)] if reading else []
        why = on_screen(uploads.error or joined(" ", faults))
        st.warning(f"{opened}, but your file does not fit it yet. {why}")
    link_to("data", "Continue on the Data page")
