"""The kinds of patient, each with a few of its rows and the controls that correct it."""

import html

import streamlit as st

from dsengine.core.plurals import counted
from dsengine.core.units import DAYS_IN
from dsengine.intake.kinds import Kind
from dsengine.intake.reading import Reading
from dsengine.intake.words import shortened
from dsengine.ui.data.columns import in_care_box, meaning_box, role_box

ROWS_SHOWN, CODES_SHOWN = 5, 8


def kinds_of_patient(reading: Reading) -> None:
    with st.container(key="kinds"):
        for at, kind in enumerate(reading.kinds):
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
                st.html(_line(kind))
                box = st.popover("Check", type="tertiary", key=f"kind-{kind.counted_as}", on_change="rerun")
                if box.open:
                    with box:
                        _corrections(reading, kind, f"kind-{at}")


def _line(kind: Kind) -> str:
    said = f"“{shortened(kind.said)}”: " * bool(kind.said)
    span = f"{kind.start} → {kind.end} · median {_length(kind.median_days)}"
    return (
        f'<div class="kind"><b>{len(kind.positions):,}</b><span>{html.escape(said)}'
        f"<b>{kind.counted_as}</b></span><small>{html.escape(span)}</small></div>"
    )


def _length(days: float) -> str:
    if days != days:
        return "not known"
    return counted(round(days), "day") if days < 90 else counted(round(days / DAYS_IN["months"]), "month")


def _corrections(reading: Reading, kind: Kind, key: str) -> None:
    main, shown = reading.main, kind.positions[:ROWS_SHOWN]
    st.dataframe(main.table.frame(shown), width=640)
    if (joined := reading.joined) and len(theirs := joined.position[shown][joined.position[shown] >= 0]):
        st.dataframe(joined.cells.table.frame(theirs), width=640)
    for cells, role, value in kind.codes[:CODES_SHOWN]:
        meaning_box(cells, role, value, key)
    if main.is_dated:
        role_box(main, "enrolment", key, "Followed from")
    if kind.end_role:
        role_box(*kind.end_role, key, "Followed until")
    if main.is_dated and kind is reading.kinds[0] and reading.follow_up and reading.follow_up.in_care.any():
        in_care_box(reading, key)
