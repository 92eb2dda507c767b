"""What the reader has to say about a file: questions, problems and notes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dsengine.core.advice import Advice, code_option, column_option, joined, off_screen, option
from dsengine.core.contradictions import RowProblem
from dsengine.core.notes import Note, caution
from dsengine.intake.mapping import TRACING_PREFIX, ColumnMapping, FileMapping

IN_TRACING_FILE = "Tracing file: "

Change = Callable[[ColumnMapping], ColumnMapping]


@dataclass(frozen=True)
class Answer:
    label: str
    option: Advice  # what gives this answer in Python and on the command line
    change: Change
    is_name: bool = False  # the label is the user's own name for a column or a sheet

    def along_with(self, other: "Answer") -> "Answer":
        both = other.option + Advice(", ", " ") + self.option
        return replace(self, option=both, change=lambda old: self.change(other.change(old)))


@dataclass(frozen=True)
class Question:
    text: str
    answers: tuple[Answer, ...]  # the likeliest first
    # A role, or a field of the mapping, for which any other value may be given instead.
    about: str | None = None
    second: bool = False

    @property
    def message(self) -> Advice:
        lead = " Answer with one of: " if len(self.answers) > 1 else " A possible answer: "
        return self.text + off_screen(lead + listed(self.answers) + "." if self.answers else "")


def listed(answers: Sequence[Answer]) -> Advice:
    return joined(
        "; ", (answer.option + f" ({answer.label})" * (not answer.is_name) for answer in answers)
    )


def setting_answer(label: str, name: str, value: Any, **also: Any) -> Answer:
    """Sets a field of the mapping."""
    return Answer(label, option(name, value), lambda old: replace(old, **{name: value}, **also))


def adding_answer(label: str, name: str, item: object) -> Answer:
    """Adds an item to a list of the mapping."""

    def add(old: ColumnMapping) -> ColumnMapping:
        longer: dict[str, Any] = {name: tuple(dict.fromkeys((*getattr(old, name), item)))}
        return replace(old, **longer)

    return Answer(label, option(name, [str(item)]), add)


@dataclass
class Findings:
    """Collects what one file gives rise to."""

    mapping: ColumnMapping
    second: bool = False  # the file of tracing results
    questions: list[Question] = field(default_factory=list)
    problems: list[RowProblem] = field(default_factory=list)
    fixes: dict[str, list[Answer]] = field(default_factory=dict)  # by the kind of problem
    faults: list[str] = field(default_factory=list)  # of the mapping rather than of rows
    notes: list[Note] = field(default_factory=list)
    has_doubts: bool = False  # that only warn

    @property
    def file(self) -> FileMapping:
        return self.mapping.file_of(self.second)

    @property
    def prefix(self) -> str:
        """Of the options that concern this file."""
        return TRACING_PREFIX if self.second else ""

    def note(self, kind: str, template: str, /, **fields: object) -> None:
        self.add(Note(kind, template, fields))

    def add(self, note: Note) -> None:
        note = note.led_by(self._placed(""))
        if all(note.text != other.text for other in self.notes):
            self.notes.append(note)

    def fault(self, text: str) -> None:
        self.faults.append(self._placed(text))

    def ask(self, text: str, answers: Sequence[Answer], about: str | None = None) -> None:
        if all(question.text != self._placed(text) for question in self.questions):
            self.questions.append(Question(self._placed(text), tuple(answers), about, self.second))

    def doubt(
        self, kind: str, finding: str, question: str, answers: Sequence[Answer], outright: bool
    ) -> None:
        """A sign that the result is wrong. It only warns if the user gave the roles `outright`."""
        if kind in self.mapping.accept:
            return
        if outright or not self.mapping.by_content:
            template = "{finding} Mortality may be wrong, so check how the file was read.{how}"
            how = off_screen(" The choices are: " + listed(answers) + ".")
            self.add(caution(kind, template, finding=finding, how=how))
            self.has_doubts = True
        else:
            self.ask(f"{finding} {question}", answers)

    def ask_setting(self, text: str, setting: str, labels: dict[Any, str]) -> None:
        """Ask for one field of the mapping, or of this file's part of it."""
        make = self.file_answer if hasattr(self.file, setting) else setting_answer
        self.ask(text, [make(label, setting, value) for value, label in labels.items()])

    def file_answer(self, label: str, name: str, value: Any) -> Answer:
        change = self.changing_file(lambda file: replace(file, **{name: value}))
        return Answer(label, option(self.prefix + name, value), change, is_name=label == value)

    def column_answer(self, role: str, column: str | None, label: str | None = None) -> Answer:
        """Gives the role to this column, or to none."""
        return Answer(
            label or column or "there is no such column",
            column_option(self.prefix, role, column),
            self.changing_file(lambda file: file.with_column(role, column)),
            is_name=label is None and column is not None,
        )

    def code_answer(self, label: str, role: str, value: str, meaning: str) -> Answer:
        change = self.changing_file(lambda file: file.with_code(role, value, meaning))
        return Answer(label, code_option(self.prefix, role, value, meaning), change)

    def changing_file(self, change: Callable[[FileMapping], FileMapping]) -> Change:
        second = self.second
        return lambda old: old.with_file(second, change(old.file_of(second)))

    def _placed(self, text: str) -> str:
        return IN_TRACING_FILE + text if self.second else text
