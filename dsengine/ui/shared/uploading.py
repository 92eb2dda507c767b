"""The files that this browser has uploaded, the answers given about them, and their cohort."""

from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from dsengine.core.errors import InputError
from dsengine.intake.mapping import ColumnMapping, FileMapping
from dsengine.intake.reader import Reading, open_table, read_tables
from dsengine.intake.values.table import Table
from dsengine.simulation.generators import example_frame, register_example
from dsengine.simulation.programme import COVARIATES
from dsengine.study.analysis import Analysis
from dsengine.study.input_file import InputFile
from dsengine.study.study import Study
from dsengine.study.version_1 import with_new_defaults
from dsengine.ui.shared import state


@dataclass(eq=False)
class Upload:
    data: bytes
    source: InputFile
    second: bool = False
    opened: tuple[tuple[Any, ...], Table] | None = None

    def table(self, mapping: ColumnMapping) -> Table:
        """The file is parsed again only when the way to open it changes."""
        file = (mapping.tracing_file or FileMapping()) if self.second else mapping.file
        how = (file.sheet, file.encoding, file.delimiter, file.header_row)
        if self.opened is None or self.opened[0] != how:
            self.opened = None
            self.opened = how, open_table(self.data, self.source.name, mapping, self.second)
        return self.opened[1]


@dataclass
class Uploads:
    main: Upload | None = None
    tracing: Upload | None = None
    mapping: ColumnMapping = field(
        default_factory=ColumnMapping
    )  # the user's answers, without the guesses
    saved: bool = False  # the mapping is a saved analysis's, and outlasts a change of file
    confirmed: bool = False
    reading: Reading | None = None
    error: InputError | None = None  # why there is no reading
    widget_round: int = 0  # renews the upload widgets


def uploads() -> Uploads:
    if "uploads" not in st.session_state:
        st.session_state["uploads"] = Uploads()
    return st.session_state["uploads"]


def example_file(register: bool = False) -> bytes:
    frame = register_example() if register else example_frame()
    return frame.to_csv(index=False, float_format="%.10g", lineterminator="\n").encode("utf-8")


def load_example(register: bool = False) -> None:
    """One clinic as in the paper, or a national programme as a `register` of dates."""
    name = "simulated-programme.csv" if register else "simulated-example.csv"
    mapping = ColumnMapping(unit="days", baseline=("age", "cd4"))
    st.session_state["uploads"] = Uploads(
        _upload(example_file(register), name, simulated=True),
        mapping=ColumnMapping(baseline=COVARIATES) if register else mapping,
        confirmed=True,
        widget_round=uploads().widget_round + 1,
    )
    _read()


def apply_analysis(analysis: Analysis) -> None:
    """Read the uploaded file under a saved analysis, or keep the analysis for the next upload."""
    current = uploads()
    state.replace_analysis(analysis)
    current.mapping, current.saved, current.confirmed = analysis.mapping, True, True
    if analysis.mapping.tracing_file is None:
        current.tracing = None
    _read()
    if current.main and current.main.source.simulated:
        if state.study() is None:  # it was saved for another file
            current.main = None
            _read()
        state.replace_analysis(analysis)  # so that the next file keeps its choices too


def use_new_defaults() -> None:
    """For an analysis that was saved in format version 1."""
    renewed = with_new_defaults(replace(state.analysis(), mapping=uploads().mapping))
    state.update_analysis(settings=renewed.settings)
    state.refresh_widgets()
    answer(renewed.mapping)


def load_file(data: bytes, name: str) -> None:
    """A corrected file or a later export keeps the answers. Another kind of file starts afresh."""
    current, earlier = uploads(), uploads().reading
    was_example = bool(current.main and current.main.source.simulated)
    current.main, current.confirmed = _upload(data, name), current.saved
    if not current.saved and (was_example or not _has_same_columns(earlier, current)):
        current.mapping, current.tracing = ColumnMapping(), None
    _read()


def load_tracing_file(data: bytes, name: str) -> None:
    current = uploads()
    current.tracing, current.confirmed = _upload(data, name, second=True), current.saved
    kept = current.mapping.tracing_file if current.saved else None
    change(tracing_file=kept or FileMapping())


def remove_tracing_file() -> None:
    uploads().tracing = None
    change(tracing_file=None, final_attempt=None, match_ids=None)


def start_afresh() -> None:
    st.session_state["uploads"] = Uploads(widget_round=uploads().widget_round + 1)
    _read()


def answer(mapping: ColumnMapping) -> None:
    uploads().mapping = mapping
    _read()


def change(**changes: Any) -> None:
    answer(replace(uploads().mapping, **changes))


def file_mapping(second: bool) -> FileMapping:
    return (uploads().mapping.tracing_file or FileMapping()) if second else uploads().mapping.file


def change_file(second: bool, file: FileMapping) -> None:
    change(**{"tracing_file" if second else "file": file})


def confirm() -> None:
    uploads().confirmed = True
    _publish()


def _upload(data: bytes, name: str, simulated: bool = False, second: bool = False) -> Upload:
    return Upload(data, InputFile.of(data, name, simulated), second)


def _has_same_columns(earlier: Reading | None, current: Uploads) -> bool:
    if earlier is None or current.main is None:
        return False
    try:
        return (
            current.main.table(current.mapping).columns.keys() == earlier.main.table.columns.keys()
        )
    except InputError:
        return False


def _read() -> None:
    current = uploads()
    current.reading = current.error = None
    if current.main:
        try:
            with st.spinner("Reading the file…"):
                table = current.main.table(current.mapping)
                second = current.tracing.table(current.mapping) if current.tracing else None
                current.reading = read_tables(table, current.mapping, second)
        except InputError as error:
            current.error = error
    _publish()


def _publish() -> None:
    """The other pages see only a cohort that the user has confirmed."""
    current, study = uploads(), None
    if current.confirmed and current.reading and current.reading.cohort:
        files = [upload.source for upload in (current.main, current.tracing) if upload]
        study = Study.of(current.reading, state.analysis(), files)
    state.set_study(study, current.main.source if current.main else None)
