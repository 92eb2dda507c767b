"""Table 1: everyone, the lost, the sought and the found."""

import pandas as pd

from dsengine.core.errors import InputError
from dsengine.report.parts import Section, Table, Text
from dsengine.report.tables.characteristics import HEADINGS, characteristics_table
from dsengine.study.answers.characteristics import WEIGHTED
from dsengine.study.study import Study

TITLE = "Characteristics of the patients"


def section(study: Study) -> Section:
    try:
        return described_section(study, study.characteristics())
    except InputError as error:
        return Section.left_out(TITLE, error.message)


def described_section(study: Study, values: pd.DataFrame) -> Section:
    cohort, shown = study.cohort, characteristics_table(values, study.disclosure)
    counts, count = cohort.counts, study.disclosure.said
    lead = (
        f"Of {study.disclosure.counted(counts.enrolled, 'patient')}, {count(counts.lost)} were "
        f"lost to follow-up. Tracing sought {count(counts.traced + counts.not_found)} of them and "
        f"found {count(counts.traced)}."
    )
    legend = {
        "Values are those at enrolment, as recorded. IQR is the interquartile range.": True,
        (
            "The last column weights those found as the estimates do, so it should resemble the "
            "lost."
        ): HEADINGS[WEIGHTED] in shown,
        (
            "Counts are of actual patients, while percentages and medians use the site weights."
        ): "weights" in cohort.features and not study.disclosure,
        "Percentages come from the rounded counts, and may not add up.": bool(study.disclosure),
    }
    caption = " ".join(sentence for sentence, applies in legend.items() if applies)
    return Section(TITLE, (Text(lead, "lead"), Table(TITLE, shown, values, caption)))
