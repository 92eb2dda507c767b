"""The answers of the Plan tracing page: the comparison of selections, and the drawn list."""

from dataclasses import replace

import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.plurals import counted
from dsengine.core.progress import Progress
from dsengine.planning.choices import PlanChoices, Strategy
from dsengine.planning.draw import draw
from dsengine.planning.planner import Plan, Planner
from dsengine.planning.tracing_list import enrolment_days, full_list, short_list
from dsengine.report.figures.plan import plan_figure
from dsengine.report.sections.plan import plan_headline
from dsengine.report.sections.plan_notes import plan_notes
from dsengine.report.tables.plan import plan_table, strata_table, strategy_name
from dsengine.report.text import csv_bytes, escape_markdown
from dsengine.ui.plan.controls import bind
from dsengine.ui.shared import state
from dsengine.ui.shared.display import download_csv, show_chart, show_notes, show_table
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.navigation import link_to
from dsengine.ui.shared.progress_bar import progress_bar
from dsengine.ui.shared.uploading import uploads

Plans = dict[Strategy, Plan]
Curves = dict[Strategy, list[tuple[int, float, float]]]


def compare(cohort: Cohort) -> tuple[Planner, Plans, Curves]:
    settings = state.analysis().settings
    # Which list is drawn, and with which seed, changes no prediction.
    choices = replace(state.analysis().plan, strategy=PlanChoices.strategy, seed=PlanChoices.seed)

    def work(progress: Progress) -> tuple[Planner, Plans, Curves]:
        planner = Planner(cohort, choices, settings)
        plans: Plans = {}
        curves: Curves = {}
        for index, strategy in enumerate(planner.allocations):
            progress(index / len(planner.allocations), strategy_name(planner, strategy))
            plans[strategy], curves[strategy] = planner.answer(strategy), planner.curve(strategy)
        return planner, plans, curves

    with progress_bar() as progress:
        return state.remember(("plan", choices, settings), lambda: work(progress))


def show_comparison(planner: Planner, plans: Plans, curves: Curves) -> None:
    present = None
    if planner.cohort.traced.any():
        settings = replace(planner.settings, bootstrap=0)
        present = state.curve(
            planner.choices.estimator, [planner.assumptions.time], settings=settings
        )
    st.markdown(f"**{escape_markdown(plan_headline(planner, plans))}**")
    figure = plan_figure(planner, plans, curves)
    show_chart(figure, "plan-chart", "The predicted interval against the number of dropouts sought")
    show_table(plan_table(planner, plans), "The ways of selecting, compared")
    with st.container():
        show_notes(plan_notes(planner, plans, present))


def show_list(planner: Planner, plans: Plans) -> None:
    choices, strategies = state.analysis().plan, list(plans)
    strategy = choices.strategy if choices.strategy in plans else PlanChoices.strategy
    left, right = st.columns([3, 1])
    left.radio(
        "Selection",
        strategies,
        strategies.index(strategy),
        format_func=lambda each: strategy_name(planner, each),
        horizontal=True,
        **bind("strategy"),
    )
    right.number_input(
        "Seed",
        0,
        value=max(choices.seed, 0),
        help="The same seed draws the same list. Draw once: redrawing until the list looks "
        "convenient makes its probabilities wrong.",
        **bind("seed"),
    )
    plan = plans[strategy]
    if not plan.number:
        st.info("This plan seeks nobody more. Ask for a narrower interval or a number to seek.")
        return
    show_table(strata_table(planner, plan), "How many to seek in each group")
    try:
        chosen = draw(planner, plan, choices.seed)
    except InputError as error:
        st.info(on_screen(error))
        link_to("data", "Go to Data")
        return
    if plan.unreachable:
        st.warning(
            "Some dropouts have no chance under this selection, so no probability can let the "
            "traced stand for them. The file leaves the probabilities out, and the analysis will "
            "rest on a fitted model. To avoid that, let older dropouts keep the smallest chance."
        )
    enrolment = enrolment_days(uploads().reading)
    with st.container(horizontal=True):
        st.download_button(
            "Download the tracing file",
            lambda: csv_bytes(full_list(planner, plan, chosen, enrolment)),
            "tracing-file.csv",
            "text/csv",
            type="primary",
            icon=":material/download:",
            on_click="ignore",
        )
        label = f"Download only the {counted(int(chosen.sum()), 'ID')} to seek"
        download_csv(label, short_list(planner, plan, chosen), "patients-to-seek.csv")
    when = "date" if enrolment is not None else f"time, in {planner.cohort.unit} since enrolment"
    st.markdown(
        "The **tracing file** has a row for every dropout. For those selected, fill in the outcome "
        f"(died, alive or not found) and its {when}. Keep all the rows, and add the file on the "
        "Data page as your tracing results, in place of any earlier one. The short list is for "
        "the field team."
    )
