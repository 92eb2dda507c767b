"""Beyond the main curves: groups, and the patients who were sought but not found."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.core.plurals import counted
from dsengine.core.results import Curve
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.estimation.inference.groups import MAX_GROUPS, contrast, grouping_columns, split_by
from dsengine.estimation.inference.not_found import not_found_share, sensitivity
from dsengine.report.figures.mortality import group_figure, not_found_figure
from dsengine.report.tables import mortality as tables
from dsengine.report.text import confidence, escape_markdown, number, percent
from dsengine.study.figure_style import FigureStyle
from dsengine.ui.mortality import choices as mortality
from dsengine.ui.shared import state
from dsengine.ui.shared.display import download_result, show_chart, show_notes, show_table

ODDS_RATIOS = (0.1, 0.2, 0.33, 0.5, 0.67, 0.8, 1.0, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0)


def compare_groups(cohort: Cohort, key: str) -> None:
    analysis = state.analysis()
    columns = state.remember("grouping columns", lambda: grouping_columns(cohort))
    column = analysis.group if analysis.group in columns else None
    if analysis.group is not None and column is None:
        st.warning(f'These data cannot be grouped by "{escape_markdown(analysis.group)}".')
    if not columns:
        st.markdown(
            f"Groups need a column with 2 to {MAX_GROUPS} values, such as sex or site. "
            "These data have none."
        )
        return
    left, right = st.columns(2)
    options = [None, *columns]
    left.selectbox(
        "Group by",
        options,
        options.index(column),
        lambda name: "No groups" if name is None else name,
        placeholder="No groups",
        **state.bind("group", lambda name: state.update_analysis(group=name, reference_group=None)),
    )
    if column is None:
        return
    groups = state.remember(("groups", column), lambda: split_by(cohort, column))
    names = list(groups)
    reference = analysis.reference_group if analysis.reference_group in groups else names[0]
    if analysis.reference_group not in (None, reference):
        st.warning(f'These data have no group "{escape_markdown(analysis.reference_group)}".')
    right.selectbox(
        "Compare with",
        names,
        names.index(reference),
        **state.bind(
            f"reference-{columns.index(column)}",
            lambda name: state.update_analysis(reference_group=name),
        ),
    )
    curves = {
        name: state.curve(key, state.chart_times(), part=(("group", column, name), patients))
        for name, patients in groups.items()
    }
    banded = dict(zip(names, mortality.with_bands(list(curves.values())), strict=True))
    figure = group_figure(banded, cohort.unit, _time_axis_only(analysis.figure))
    show_chart(figure, "group-chart", "Mortality against time since enrolment, by group")
    sizes = "; ".join(
        f"{name}: {counted(len(group), 'patient')}, {group.counts.traced:,} traced"
        for name, group in groups.items()
    )
    st.caption(escape_markdown(f"{ESTIMATORS[key].name}, fitted in each group apart. {sizes}."))
    show_notes(mortality.notes_on(list(curves.values()), cohort.unit, names))
    _show_contrasts(curves, reference, cohort.unit)


def _show_contrasts(curves: dict[str, Curve], reference: str, unit: str) -> None:
    level = state.analysis().settings.level
    picked = {name: curve.at(state.table_times()) for name, curve in curves.items()}
    others = {name: curve for name, curve in picked.items() if name != reference}
    contrasts = {name: contrast(curve, picked[reference], level) for name, curve in others.items()}
    beyond = {
        name: curve.extrapolated | picked[reference].extrapolated for name, curve in others.items()
    }
    show_table(
        tables.estimates_table(list(picked.values()), unit, list(picked)), "Mortality by group"
    )
    show_table(tables.contrast_table(contrasts, beyond, unit), "Differences and ratios")
    st.caption(
        f"Each group against {escape_markdown(reference)}, with {confidence(level)} confidence "
        "intervals. The comparison is not adjusted for other differences between the groups. "
        + tables.EXTRAPOLATED_LEGEND
        * any(flags.any() for flags in beyond.values())
    )
    frames = {name: curve.table() for name, curve in picked.items()}
    for name, frame in contrasts.items():
        frames[name] = frames[name].merge(frame.assign(reference=reference), on="time")
    numbers = pd.concat(frames, names=["group"]).reset_index("group")
    download_result("Download the comparison (CSV)", numbers, "mortality-by-group.csv")


def vary_not_found(cohort: Cohort, curve: Curve | None) -> None:
    if not cohort.not_found.any():
        st.markdown(
            "These data mark nobody as sought but not found. If your file has a tracing outcome "
            "column that does, say so on the Data page. You can then see here how much their "
            "unknown fate could matter."
        )
        return
    if curve is None:
        st.markdown("This needs a corrected estimate, such as the doubly robust one.")
        return
    counts, analysis = cohort.counts, state.analysis()
    st.markdown(
        f"Tracing did not find {counts.not_found:,} of the {counts.not_found + counts.traced:,} "
        f"patients sought, so about {percent(not_found_share(cohort), 0)} of all those lost would "
        "not be found. The estimates above take them to die as often as those found. What if not?"
    )
    st.select_slider(
        "Their odds of death, relative to those found",
        sorted({*ODDS_RATIOS, analysis.not_found_odds}),
        analysis.not_found_odds,
        lambda odds: f"× {number(odds)}",
        **state.bind("not_found_odds"),
    )
    shifted = sensitivity(cohort, curve, analysis.not_found_odds)
    figure = not_found_figure(curve, shifted, cohort.unit, _time_axis_only(analysis.figure))
    show_chart(figure, "not-found-chart", "Mortality at the chosen odds, and at best and at worst")
    picked = curve.at(state.table_times())
    rows = shifted[shifted["time"].isin(picked.times)]
    show_table(tables.not_found_table(picked, rows, cohort.unit), "Mortality at the chosen odds")
    st.caption(
        f"{ESTIMATORS[curve.estimator].name}, with {confidence(analysis.settings.level)} "
        "confidence intervals that take the share not found as known. "
        + tables.EXTRAPOLATED_LEGEND
        * bool(picked.extrapolated.any())
    )
    numbers = rows.assign(estimator=curve.estimator, odds_ratio=analysis.not_found_odds)
    download_result("Download the sensitivity analysis (CSV)", numbers, "not-found.csv")


def _time_axis_only(style: FigureStyle) -> FigureStyle:
    """The main figure's title would be wrong here, and its range could cut a higher curve off."""
    return replace(style, title="", y_min=None, y_max=None)
