"""How the lost were searched for: a diagram of what was read, and the controls that change it."""

import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.intake.design.closing import SITES_STOP
from dsengine.intake.reading import Reading
from dsengine.intake.roles.validation import LEAST_COMPLETE
from dsengine.report.figures.search import search_diagram, search_steps
from dsengine.ui.data.columns import date_box, role_box
from dsengine.ui.data.controls import setting, showing
from dsengine.ui.shared import uploading
from dsengine.ui.shared.messages import on_screen

# The kinds of the notes that explain the diagram.
SEARCH_NOTES = ("stages", "register", "sampled-earlier", "came-back", "waves", "transfers-traced")


def show_search(cohort: Cohort) -> None:
    if steps := search_steps(cohort):
        st.markdown("**The search**")
        st.html(search_diagram(steps))
    if said := [one for one in cohort.notes if one.kind in SEARCH_NOTES and not one.warning]:
        st.caption(" ".join(on_screen(note.text) for note in said))


def search_controls(reading: Reading) -> None:
    follow_up, mapping = reading.follow_up, uploading.uploads().mapping
    stated = mapping.stages or mapping.trusts_register or mapping.sampled_on
    if not (stated or (follow_up and follow_up.sought.any())):
        return
    st.markdown("**Was there more to it than one search, after the records closed?**")
    left, right = st.columns(2, gap="large")
    with left:
        _stages(reading)
    with right:
        if reading.layout == "dates":
            date_box("If the records are later: the patients to trace were chosen on", "sampled_on")
        st.number_input(
            "If each was sought soon after being lost, on no stated date: after how many days?",
            min_value=0,
            value=None,
            step=1,
            help="Count from the last visit. Those found alive are known to have lived until then.",
            **setting("sought_after"),
        )
        shown = bool(follow_up and follow_up.transfers.any())
        st.checkbox(
            "A sample of the transfers was traced too",
            disabled=shown and not mapping.transfers_traced,
            **setting("transfers_traced", shown or mapping.transfers_traced),
        )


def stopped_sites_control(reading: Reading) -> None:
    accepted = uploading.uploads().mapping.accept
    if SITES_STOP not in (*accepted, *(note.kind for note in reading.notes)):
        return

    def store(ticked: bool) -> None:
        others = tuple(kind for kind in accepted if kind != SITES_STOP)
        uploading.change(accept=others + (SITES_STOP,) * ticked)

    st.checkbox(
        "At the sites whose records stop early, the visits really stopped",
        **showing(SITES_STOP, SITES_STOP in accepted, store),
    )


def _stages(reading: Reading) -> None:
    mapping = uploading.uploads().mapping
    staging = reading.follow_up.staging if reading.follow_up else None
    seen = staging.seen if staging else None
    if seen is None or "stage" in (reading.second or reading.main).roles:
        role_box(reading.second or reading.main, "stage")
    if staging and seen and len(seen.names) > 1:
        first = seen.names[: seen.tried_on_all] if staging.applied else None

        def store(chosen: tuple[str, ...] | None) -> None:
            uploading.change(stages=None if chosen is None else seen.names, tried_on_all=chosen)

        st.selectbox(
            "Which methods were tried on every lost patient?",
            [seen.names[:count] for count in range(len(seen.names) + 1)],
            None,
            lambda names: ", then ".join(names) or "None: all were tried on the sample only",
            placeholder="The methods are not told apart",
            **showing("tried_on_all", first, store),
        )
        if staging.applied:
            last = seen.names[-1]
            st.selectbox(
                "Which was tried last?",
                seen.names,
                help="Those whom it found stand for those who were not found.",
                **showing("last-stage", last, lambda name: _put_last(seen.names, name)),
            )

    def trust(ticked: bool) -> None:
        uploading.change(no_match_is_alive=ticked, register_completeness=None)

    st.checkbox(
        "The last search was in a death register, and no match means alive",
        **showing("no_match_is_alive", mapping.trusts_register, trust),
    )
    if mapping.trusts_register:
        share = mapping.register_completeness

        def store_share(percent: float | None) -> None:
            uploading.change(
                no_match_is_alive=True, register_completeness=percent and percent / 100
            )

        st.number_input(
            "The share of deaths that it lists (%)",
            100 * LEAST_COMPLETE,
            100.0,
            None,
            5.0,
            format="%g",
            placeholder="Learnt from the deaths that the clinics knew of",
            **showing("register_completeness", share and 100 * share, store_share),
        )


def _put_last(names: tuple[str, ...], last: str) -> None:
    on_all = uploading.uploads().mapping.tried_on_all
    uploading.change(
        stages=(*(name for name in names if name != last), last),
        tried_on_all=on_all and tuple(name for name in on_all if name != last),
    )
