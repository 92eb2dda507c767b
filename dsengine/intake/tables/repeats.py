"""Whether a table has several rows for a patient, under whatever name its ID has."""

from dataclasses import replace

import numpy as np

from dsengine.core.plurals import counted
from dsengine.intake.findings import Findings, adding_answer
from dsengine.intake.roles.catalogue import roles_in
from dsengine.intake.roles.fitting import holds_dates
from dsengine.intake.roles.guess import assign_roles, given_outright, guess_layout
from dsengine.intake.tables.joining import UNNAMED, id_rank
from dsengine.intake.tables.partial_ids import MIN_PATIENTS, NEARLY_ALL, agreement, completed_ids
from dsengine.intake.tables.visits import one_row_each
from dsengine.intake.values.column import Column
from dsengine.intake.values.ids import has_repeats, patient_numbers
from dsengine.intake.values.numbers import counts_rows, number_share, read_numbers
from dsengine.intake.values.table import Table
from dsengine.intake.words import plain_words

# Whatever their rows hold, these are the same in all rows of one patient.
ANCHORS = ("enrolment", "time", "potential")
SEVERAL = ("visits", "events")
SHARE_IN_A_LAYOUT = 0.2  # of patients with several rows. Fewer look like slips of data entry
REDCAP_ROWS = ("redcap repeat instance", "repeat instance", "redcap event name", "event name")


def with_a_row_each(table: Table, findings: Findings) -> Table:
    mapping = findings.mapping
    trial = Findings(mapping)
    keys = roles_in(mapping.layout or guess_layout(table, trial))
    roles = assign_roles(table, keys, trial, True)
    anchor = next((roles[key] for key in ANCHORS if key in roles), None)
    taken = [column for key, column in roles.items() if key != "id"]
    free = [column for column in table.columns.values() if column not in taken]
    if anchor and (completed := list(completed_ids(free, anchor, roles.get("site")))):
        table = table.with_columns(*completed)
        roles = assign_roles(table, keys, Findings(mapping), True)
    ids = roles.get("id")
    if anchor and not (ids and has_repeats(ids)) and not findings.file.states("id"):
        ids = _repeated_id(table, roles, anchor, findings) or ids
    if ids is None:
        if mapping.rows in SEVERAL and not findings.questions:
            findings.ask("Several rows for a patient need the patient's ID. Which is it?", [], "id")
        return table
    table = table if ids is roles.get("id") else replace(table, id_column=ids.name)
    if mapping.rows not in SEVERAL and (
        mapping.rows or not _is_layout(table, ids, roles, findings)
    ):
        return table
    return one_row_each(table, ids, roles, findings) if has_repeats(ids) else table


def _is_layout(table: Table, ids: Column, roles: dict[str, Column], findings: Findings) -> bool:
    if not findings.mapping.by_content or {"id:repeated", "id:copy"} & {*findings.mapping.exclude}:
        return False
    if any(plain_words(name) in REDCAP_ROWS for name in table.columns):
        return True
    patients = patient_numbers(ids)
    several = np.bincount(patients) > 1
    common = several.sum() >= max(MIN_PATIENTS / 2, SHARE_IN_A_LAYOUT * len(several))
    # IDs that start again at each site repeat too, but not with one date of enrolment.
    return common and "enrolment" in roles and agreement(patients, roles["enrolment"]) > NEARLY_ALL


def _repeated_id(
    table: Table, roles: dict[str, Column], anchor: Column, findings: Findings
) -> Column | None:
    """It is returned if its name says ID too. Otherwise the user is asked."""
    columns = table.columns.values()
    for column in sorted(columns, key=lambda one: (id_rank(one), counts_rows(one), -one.levels)):
        if column in roles.values() or findings.mapping.ignores(column.name):
            continue
        if not _names_patients(column, anchor):
            continue
        outright = given_outright(roles, findings)
        if id_rank(column) < UNNAMED and findings.mapping.by_content and not outright:
            return column
        findings.doubt(
            "repeated-patients",
            f'Column "{column.name}" has {column.levels:,} different values in '
            f'{counted(len(table), "row")}, and rows with one value have one "{anchor.name}". So '
            "some patients seem to be counted more than once.",
            "Is it the patient ID?",
            [
                findings.column_answer("id", column.name, "yes, it is the patient ID"),
                adding_answer("no, each row is another patient", "ignore", column.name),
            ],
            outright,
        )
        break
    return None


def _names_patients(column: Column, anchor: Column) -> bool:
    filled = int(column.filled.sum())
    if not MIN_PATIENTS <= column.levels < filled or filled < NEARLY_ALL * len(column.index):
        return False
    # The rows of one patient have one anchor, so there are no more anchors than patients.
    if not MIN_PATIENTS <= anchor.levels <= column.levels / NEARLY_ALL or holds_dates(column):
        return False
    if agreement(patient_numbers(column), anchor) <= NEARLY_ALL:
        return False
    if number_share(column) < NEARLY_ALL:
        return True
    # A number that only restates the anchor, such as the days since enrolment, is no ID.
    numbers = read_numbers(column).values("point")[column.present]
    distinct = column.levels > anchor.levels or id_rank(column) < UNNAMED
    return bool(distinct and (numbers == numbers.round()).all())
