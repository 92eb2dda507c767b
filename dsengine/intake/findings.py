"""What the reader has to say about a file: questions, problems and notes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dsengine.core.advice import Advice, joined, off_screen, option
from dsengine.core.contradictions import RowProblem
from dsengine.core.errors import InputError
from dsengine.core.notes import Note
from dsengine.intake.mapping import TRACING_PREFIX, ColumnMapping, FileMapping

IN_TRACING_FILE = "Tracing file: "


@dataclass(frozen=True)
class Answer:
    label: str
    option: Advice  # what gives this answer in Python and on the command line
    mapping: ColumnMapping  # with the answer in it
    is_name: bool = False  # the label is the user's own name for a column or a sheet


@dataclass(frozen=True)
class Question:
    text: str
    answers: tuple[Answer, ...]

    @property
    def message(self) -> Advice:
        options = joined("; ", (answer.option + f" ({answer.label})" for answer in self.answers))
        return self.text + off_screen(" Answer with one of: " + options + ".")


class Unanswered(InputError):
    """The file cannot even be opened until this is answered."""

    def __init__(self, question: Question) -> None:
        super().__init__(question.message)
        self.question = question


@dataclass
class Findings:
    """Collects what one file gives rise to."""

    mapping: ColumnMapping
    second: bool = False  # the file of tracing results
    questions: list[Question] = field(default_factory=list)
    problems: list[RowProblem] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # of the mapping rather than of rows
    notes: list[Note] = field(default_factory=list)

    @property
    def file(self) -> FileMapping:
        return (self.mapping.tracing_file or FileMapping()) if self.second else self.mapping.file

    @property
    def prefix(self) -> str:
        """Of the options that concern this file."""
        return TRACING_PREFIX if self.second else ""

    def with_file(self, file: FileMapping) -> ColumnMapping:
        if self.second:
            return replace(self.mapping, tracing_file=file)
        return replace(self.mapping, file=file)

    def note(self, kind: str, template: str, /, **fields: object) -> None:
        self.add(Note(kind, template, fields))

    def add(self, note: Note) -> None:
        note = note.led_by(self._placed(""))
        if all(note.text != other.text for other in self.notes):
            self.notes.append(note)

    def fault(self, text: str) -> None:
        self.faults.append(self._placed(text))

    def ask(self, text: str, answers: Sequence[Answer]) -> None:
        if all(question.text != self._placed(text) for question in self.questions):
            self.questions.append(Question(self._placed(text), tuple(answers)))

    def ask_setting(self, text: str, setting: str, labels: dict[Any, str]) -> None:
        """Ask for one field of the mapping, or of this file's part of it."""
        answers = []
        for value, label in labels.items():
            if hasattr(self.file, setting):
                name = self.prefix + setting
                mapping = self.with_file(replace(self.file, **{setting: value}))
            else:
                name = setting
                mapping = replace(self.mapping, **{setting: value})
            answers.append(Answer(label, option(name, value), mapping, is_name=label == value))
        self.ask(text, answers)

    def _placed(self, text: str) -> str:
        return IN_TRACING_FILE + text if self.second else text
