"""The kinds of patient, each with a few of its rows and the controls that correct it."""

import html
from functools import partial

import streamlit as st

from dsengine.core.arrays import Ints
from dsengine.core.plurals import counted
from dsengine.core.units import DAYS_IN
from dsengine.intake.cells.cells import Cells
from dsengine.intake.kinds import Kind
from dsengine.intake.reading import Reading
from dsengine.intake.roles.catalogue import ROLES
from dsengine.intake.words import shortened
from dsengine.ui.data.columns import in_care_box, meaning_box, role_box

ROWS_SHOWN, CODES_SHOWN = 4, 8
OPENED = "kind of patient that is open"


def kinds_of_patient(reading: Reading) -> None:
    opened = st.session_state.get(OPENED)
    with st.container(key="kinds"):
        for at, kind in enumerate(reading.kinds):
            is_open = kind.counted_as == opened
            with st.container(
                horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False
            ):
                st.html(_line(kind))
                toggle = partial(
                    st.session_state.__setitem__, OPENED, None if is_open else kind.counted_as
                )
                st.button(
                    "Close" if is_open else "Check", f"kind-{at}", on_click=toggle, type="tertiary"
                )
            if is_open:
                with st.container(border=True):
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
    return (
        counted(round(days), "day")
        if days < 90
        else counted(round(days / DAYS_IN["months"]), "month")
    )


def _corrections(reading: Reading, kind: Kind, key: str) -> None:
    main, shown = reading.main, kind.positions[:ROWS_SHOWN]
    _rows(main, shown, kind)
    if (joined := reading.joined) and (theirs := joined.position[shown]).max() >= 0:
        _rows(joined.cells, theirs[theirs >= 0], kind)
    for cells, role, value in kind.codes[:CODES_SHOWN]:
        meaning_box(cells, role, value, key)
    if main.is_dated:
        role_box(main, "enrolment", key, "Followed from")
    if kind.end_role:
        role_box(*kind.end_role, key, "Followed until")
    if (
        main.is_dated
        and kind is reading.kinds[0]
        and reading.follow_up
        and reading.follow_up.in_care.any()
    ):
        in_care_box(reading, key)


def _rows(cells: Cells, positions: Ints, kind: Kind) -> None:
    """The columns that the line speaks of come first, and then the others that have roles."""
    roles = sorted(cells.roles, key=lambda role: ROLES[role].place)
    names = [cells.name("id"), kind.start, kind.end, *map(cells.name, roles), *cells.table.columns]
    order = [name for name in dict.fromkeys(names) if name in cells.table.columns]
    st.dataframe(cells.table.frame(positions)[order], row_height=26)
