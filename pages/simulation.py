"""How the estimators do on simulated cohorts whose true mortality is known."""

from functools import partial

import streamlit as st

from dsengine.core.errors import InputError
from dsengine.core.settings import Settings
from dsengine.report.figures.simulation import simulation_figure
from dsengine.report.tables.simulation import simulation_table
from dsengine.report.text import confidence, duration, escape_markdown
from dsengine.simulation.runs import run_simulation
from dsengine.study.cache import BoundedCache
from dsengine.ui.shared.display import download_csv, show_chart, show_table
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.page import start_page
from dsengine.ui.shared.progress_bar import progress_bar
from dsengine.ui.simulation.form import choose_simulation, describe

start_page("Simulation")
st.markdown(
    "Test the estimators on simulated cohorts whose true mortality is known. A good one has "
    "little bias, and intervals that cover the truth 95% of the time. Your own data are not used."
)

chosen = None
try:
    chosen = choose_simulation()
except InputError as error:
    st.error(on_screen(error))
run = st.button("Run the simulation", type="primary", disabled=chosen is None)
with progress_bar(lambda: st.toast("The simulation was stopped.")) as progress:
    if run and chosen:
        done = st.session_state.setdefault("simulations", BoundedCache())
        outcome = done.get(chosen, partial(run_simulation, chosen, progress))
        st.session_state["last simulation"] = chosen, outcome
if "last simulation" not in st.session_state:
    st.stop()

simulation, results = st.session_state["last simulation"]
st.header("Results", anchor=False)
st.markdown(escape_markdown(describe(simulation)))
if simulation != chosen:
    st.info(
        "These results are for the earlier choices. Run the simulation to bring them up to date."
    )

times = simulation.sorted_times.tolist()
time = times[0]
if len(times) > 1:
    time = st.radio(
        "Mortality at", times, format_func=lambda t: duration(t, "years"), horizontal=True
    )
figure = simulation_figure(results[results["time"] == time], simulation.settings.level)
show_chart(figure, alt="Bias, standard deviation and coverage of each estimator", of_study=False)
show_table(simulation_table(results), "Performance of each estimator")
st.caption(
    "Bias and SD are those of the estimated mortality, in percentage points. The mean standard "
    "error (SE) should be near the SD. Coverage is how often the "
    f"{confidence(simulation.settings.level)} interval held the truth. After ± comes the "
    "Monte Carlo error, and the chart's bars reach twice as far. Failed cohorts gave no estimate "
    "or no interval, and are left out of the rest."
)
if results["paper_bias"].notna().any():
    st.caption(
        "The paper gives the bias of survival; here its sign is turned to that of mortality."
        + " Turn on the paper's settings to compare like with like."
        * (simulation.settings == Settings())
    )
download_csv("Download the results (CSV)", results, "simulation.csv")
