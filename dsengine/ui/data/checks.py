"""Every problem at once, with its rows to download or exclude."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from dsengine.core.contradictions import RowProblem
from dsengine.core.errors import describe_rows
from dsengine.intake.patients.cells import SECOND_FILE
from dsengine.intake.patients.checks import LATE_KINDS, NOT_LOST_KINDS, UNTRACED_KINDS, is_excluded
from dsengine.intake.reader import Reading
from dsengine.intake.values.words import quoted
from dsengine.report.text import csv_bytes, escape_markdown
from dsengine.ui.data.controls import setting
from dsengine.ui.shared import uploading
from dsengine.ui.shared.messages import on_screen

MAX_PROBLEMS_SHOWN = 30
OTHER_WAYS = (
    ("traced_were_lost", NOT_LOST_KINDS, "Count everyone sought by tracing as lost first"),
    ("censor_at_closing", LATE_KINDS, "Count outcomes after the closing date as alive on it"),
    ("ignore_untraced_outcomes", UNTRACED_KINDS, "Ignore the outcomes of dropouts not traced"),
)


def progress_line() -> None:
    """What to do next, as the page is longer than the screen."""
    uploads = uploading.uploads()
    with st.container():
        if uploads.reading is None:
            return
        if uploads.reading.cohort is None:
            st.warning("The file needs your answers. Work down to [the checks](#checks).")
        elif not uploads.confirmed:
            st.info("The file was read. Check the guesses below, then [confirm them](#study).")
        else:
            st.success("This is [the study in use](#study). A change below applies at once.")


def problem_report(reading: Reading) -> None:
    mapping = uploading.uploads().mapping
    for fault in reading.faults:
        st.error(on_screen(fault))
    for problem in reading.problems[:MAX_PROBLEMS_SHOWN]:
        _problem(reading, problem)
    if len(reading.problems) > MAX_PROBLEMS_SHOWN:
        st.caption(
            f"The download lists {len(reading.problems) - MAX_PROBLEMS_SHOWN:,} more problems."
        )
    kinds = {problem.kind for problem in reading.problems}
    for name, mends, label in OTHER_WAYS:
        if getattr(mapping, name) or kinds & set(mends):
            st.checkbox(label, **setting(name))
    if len(reading.problems) > 1:
        with st.container(horizontal=True):
            _download(reading, reading.problems, "Download all these rows", "all")
            # A value that only lacks its meaning may be every traced death.
            if not any(":value:" in kind for kind in kinds):
                st.button("Exclude all these rows", on_click=_exclude, args=sorted(kinds))
    _exclusions(reading)
    if reading.cohort and reading.cohort.exclusion_warning:
        st.error(reading.cohort.exclusion_warning.text)
    _join_report(reading)
    if reading.cohort and not reading.cohort.excluded:
        st.success("No problems were found in the rows.")


def problem_rows(reading: Reading, problems: list[RowProblem]) -> pd.DataFrame:
    """The user's own rows, each after its number and what is wrong with it."""
    parts = []
    for problem in problems:
        second = reading.second if problem.kind.startswith(SECOND_FILE) else None
        table = (second or reading.main).table
        rows = table.frame(np.isin(table.rows, problem.rows))
        what = f"{problem.column}: {problem.fault}"
        labels = pd.DataFrame({"Row in the file": rows.index, "Problem found": what}, rows.index)
        parts.append(labels.join(rows, rsuffix=" (file)"))
    return pd.concat(parts, ignore_index=True)


def _problem(reading: Reading, problem: RowProblem) -> None:
    with st.container(border=True):
        st.markdown(
            f":red[:material/error:] **{escape_markdown(problem.column)}**: "
            + escape_markdown(f"{problem.fault} in {describe_rows(problem.rows)}.")
            + f"  \n{on_screen(problem.remedy)}"
        )
        with st.container(horizontal=True):
            _download(reading, [problem], "Download these rows", problem.kind)
            key = f"data-exclude-{problem.kind}"
            st.button("Exclude these rows", key=key, on_click=_exclude, args=(problem.kind,))


def _download(reading: Reading, problems: list[RowProblem], label: str, key: str) -> None:
    st.download_button(
        label,
        lambda: csv_bytes(problem_rows(reading, problems)),
        "rows-with-problems.csv",
        "text/csv",
        key=f"data-download-{key}",
        on_click="ignore",
        icon=":material/download:",
    )


def _exclude(*kinds: str) -> None:
    uploading.change(exclude=tuple(dict.fromkeys(uploading.uploads().mapping.exclude + kinds)))


def _exclusions(reading: Reading) -> None:
    excluded = [
        problem
        for cells in reading.files
        for problem in cells.findings.problems
        if is_excluded(problem, cells.findings)
    ]
    if not excluded or reading.questions:
        return
    lines = (f"{one.column}: {one.fault} in {describe_rows(one.rows)}." for one in excluded)
    st.warning(
        "**Excluded.** Every result says so. If these patients differ from the rest, mortality is "
        "biased: correct the file where you can.\n\n"
        + "\n".join(f"- {escape_markdown(line)}" for line in lines)
    )
    with st.container(horizontal=True):
        _download(reading, excluded, "Download the excluded rows", "excluded")
        st.button("Take them back in", on_click=partial(uploading.change, exclude=()))


def _join_report(reading: Reading) -> None:
    if not (joined := reading.joined) or not (joined.unmatched or joined.repeated):
        return
    lists = {"Not in the main file": joined.unmatched, "Repeated": joined.repeated}
    lines = (f"- {what}: {escape_markdown(quoted(ids, 10))}" for what, ids in lists.items() if ids)
    (st.warning if joined.unmatched else st.info)("IDs in the tracing file:\n" + "\n".join(lines))
    found = [(one, what) for what, ids in lists.items() for one in ids]
    st.download_button(
        "Download these IDs",
        lambda: csv_bytes(pd.DataFrame(found, columns=["Patient ID", "Finding"])),
        "tracing-ids.csv",
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
    )
