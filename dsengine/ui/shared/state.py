"""What one browser holds: its cohort, its choices and its results. None of it is shared.

The analysis is the one record of the choices. A widget takes its value from it, and writes back:

    st.toggle("…", analysis().simultaneous, **bind("simultaneous"))
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import streamlit as st
from numpy.typing import ArrayLike

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.horizon import curve_times, default_times
from dsengine.core.plurals import counted
from dsengine.core.restriction import restrict
from dsengine.core.results import Curve
from dsengine.core.settings import Settings
from dsengine.estimation.estimators import find_estimator
from dsengine.report.text import escape_markdown
from dsengine.study.analysis import Analysis
from dsengine.study.cache import BoundedCache
from dsengine.ui.shared.navigation import ensure_navigation, link_to, open_at_the_top
from dsengine.ui.shared.progress_bar import progress_bar

Value = TypeVar("Value")

MAX_NOTES_UNFOLDED = 3  # more would push the chart off a laptop's screen


@dataclass(frozen=True)
class Source:
    name: str
    sha256: str
    simulated: bool = False


@dataclass
class _TabState:
    analysis: Analysis = field(default_factory=Analysis)
    cohort: Cohort | None = None
    source: Source | None = None
    results: BoundedCache = field(default_factory=BoundedCache)
    widget_round: int = 0
    # The unit of the cohort for which the choices were made, and whether it was the example.
    chosen_for: tuple[str, bool] | None = None


def _tab() -> _TabState:
    if "browser" not in st.session_state:
        st.session_state["browser"] = _TabState()
    return st.session_state["browser"]


def start_page(title: str) -> None:
    """Every page's first call."""
    ensure_navigation()
    st.set_page_config(page_title=f"{title} · dsengine", layout="wide")
    st.html(Path(__file__).with_name("look.css"))
    open_at_the_top(title)
    st.title(title, anchor=False)


def analysis() -> Analysis:
    return _tab().analysis


def update_analysis(**changes: Any) -> None:
    _tab().analysis = replace(analysis(), **changes)


def update_settings(**changes: Any) -> None:
    update_analysis(settings=replace(analysis().settings, **changes))


def replace_analysis(new: Analysis) -> None:
    """Take over a whole analysis, such as a saved one. The next cohort keeps it as it is."""
    _tab().analysis, _tab().chosen_for = new, None
    refresh_widgets()


def refresh_widgets() -> None:
    """Make the widgets show the analysis again, after something else has changed it."""
    _tab().widget_round += 1


def widget_key(name: str) -> str:
    """A key under which a widget starts afresh whenever the analysis is replaced."""
    return f"{name}-{_tab().widget_round}"


def bind(name: str, store: Callable[[Any], None] | None = None) -> dict[str, Any]:
    """A widget's key and callback, which stores its new value before the page is drawn.

    Without `store`, the value goes to the analysis's field of this name.
    """
    key = widget_key(name)

    def on_change() -> None:
        value = st.session_state[key]
        value = tuple(value) if isinstance(value, list) else value
        if store:
            store(value)
        else:
            update_analysis(**{name: value})

    return {"key": key, "on_change": on_change}


def cohort() -> Cohort | None:
    return _tab().cohort


def source() -> Source | None:
    return _tab().source


def set_cohort(new: Cohort | None, origin: Source | None) -> None:
    browser = _tab()
    if new is not browser.cohort:
        browser.results = BoundedCache()
    browser.cohort, browser.source = new, origin
    if new is None:
        return
    kind = (new.unit, bool(origin and origin.simulated))
    if browser.chosen_for not in (None, kind):
        _forget_choices_about_the_data()
    browser.chosen_for = kind


def _forget_choices_about_the_data() -> None:
    """Times in another unit, or the example's columns, would mislead."""
    old = analysis()
    _tab().analysis = Analysis(
        mapping=old.mapping,
        estimators=old.estimators,
        settings=replace(old.settings, selection=None),
        simultaneous=old.simultaneous,
    )
    if analysis() != old:
        st.toast("The times, groups and rules chosen for the earlier data were reset.")


def require_cohort() -> Cohort:
    """The cohort, after saying what it is and what was left out. Without one, the page ends."""
    current, origin = cohort(), source()
    if current is None:
        if origin is None:
            st.info("Load a cohort first: your own file on the Data page, or the example on Home.")
        else:
            st.info("Your file is not ready yet. Settle the Data page's checks, then confirm it.")
        link_to("data", "Go to Data")
        link_to("home", "Try the simulated example on Home")
        st.stop()
    counts = current.counts
    name = "Simulated example" if origin and origin.simulated else origin.name if origin else "Data"
    line = (
        f"**{escape_markdown(name)}**: {counted(counts.enrolled, 'patient')}, "
        f"{counts.lost:,} lost to follow-up, {counts.traced:,} of them traced."
    )
    if current.excluded:
        line += f" **{counted(current.excluded, 'row')} of the file excluded.**"
    notes = [escape_markdown(note.text) for note in current.notes]
    folded = len(notes) > MAX_NOTES_UNFOLDED
    with st.container(gap="xsmall"):
        st.caption("  \n".join([line, *([] if folded else notes)]))
        if folded:
            label = f"What was excluded, filled in or assumed ({len(notes)} notes)"
            st.expander(label).caption("  \n".join(notes))
        if current.exclusion_warning:
            st.warning(current.exclusion_warning.text)
    return current


def remember(key: Hashable, compute: Callable[[], Value]) -> Value:
    """Compute once for this browser and this cohort. `key` holds all else that it depends on."""
    return _tab().results.get(key, compute)


def table_times() -> tuple[float, ...]:
    """The times that the user picked, or else round ones."""
    return analysis().times or remember("default times", lambda: default_times(_loaded()))


def chart_times() -> Floats:
    """The times of a drawn curve. Pages that use these share their estimates."""
    times = table_times()
    return remember(("chart times", times), lambda: curve_times(_loaded(), times))


def curve(
    key: str,
    times: ArrayLike,
    gamma: float | None = None,
    *,
    settings: Settings | None = None,
    part: tuple[Hashable, Cohort] | None = None,
) -> Curve:
    """One estimator's curve, with progress, and estimated only once.

    `part` is a cohort made from the loaded one, such as a group, with a name that identifies it.
    """
    name, patients = part or (None, _loaded())
    gamma = None if gamma is None or np.isposinf(gamma) else float(gamma)
    restriction = None if key == "naive" else gamma  # clinic records owe nothing to tracing
    used = _settings_that_matter(key, settings or analysis().settings)
    grid = np.unique(np.asarray(times, dtype=float))

    def estimate() -> Curve:
        progress(0.0, f"{find_estimator(key).name}: starting")
        from dsengine.estimation.engine import estimate_curve

        return estimate_curve(restrict(patients, restriction), key, grid, used, progress)

    with progress_bar(_stop_bootstrap if used.bootstrap else None) as progress:
        found = remember(("curve", key, grid.tobytes(), restriction, used, name), estimate)
    return found if restriction == gamma else replace(found, gamma=gamma)


def _settings_that_matter(key: str, settings: Settings) -> Settings:
    if key not in ("de-cox", "de-ln"):
        settings = replace(settings, epsilon=None, alpha=None)
    if key in ("naive", "km-c", "km-s", "par"):
        settings = replace(settings, selection=None)
    return settings


def _stop_bootstrap() -> None:
    update_settings(bootstrap=0)
    refresh_widgets()
    st.toast("The bootstrap was stopped. The intervals are each estimator's own again.")


def _loaded() -> Cohort:
    current = cohort()
    if current is None:
        raise InputError("Load a cohort first, on the Data page.")
    return current
