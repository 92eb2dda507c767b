"""What the reader has to say about a file: questions, problems and notes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dsengine.contradictions import RowProblem
from dsengine.errors import InputError
from dsengine.intake.mapping import FileMapping, Mapping


@dataclass(frozen=True)
class Answer:
    label: str
    flag: str  # what gives this answer on the command line
    mapping: Mapping  # with the answer in it


@dataclass(frozen=True)
class Question:
    text: str
    answers: tuple[Answer, ...]

    def __str__(self) -> str:
        flags = "; ".join(f"{answer.flag} ({answer.label})" for answer in self.answers)
        return f"{self.text} Answer with one of: {flags}."


class Unanswered(InputError):
    """The file cannot even be opened until this is answered."""

    def __init__(self, question: Question) -> None:
        super().__init__(str(question))
        self.question = question


@dataclass
class Findings:
    """Collects what one file gives rise to."""

    mapping: Mapping
    second: bool = False  # the file of tracing results
    questions: list[Question] = field(default_factory=list)
    problems: list[RowProblem] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # of the mapping rather than of rows
    notes: list[str] = field(default_factory=list)

    @property
    def file(self) -> FileMapping:
        return (self.mapping.tracing_file or FileMapping()) if self.second else self.mapping.file

    def flag(self, name: str) -> str:
        return f"--{'tracing-' if self.second else ''}{name.replace('_', '-')}"

    def with_file(self, file: FileMapping) -> Mapping:
        if self.second:
            return replace(self.mapping, tracing_file=file)
        return replace(self.mapping, file=file)

    def note(self, text: str) -> None:
        text = self._placed(text)
        if text not in self.notes:
            self.notes.append(text)

    def fault(self, text: str) -> None:
        self.faults.append(self._placed(text))

    def ask(self, text: str, answers: Sequence[Answer]) -> None:
        if all(question.text != self._placed(text) for question in self.questions):
            self.questions.append(Question(self._placed(text), tuple(answers)))

    def ask_setting(self, text: str, setting: str, labels: dict[Any, str]) -> None:
        """Ask for one field of the mapping, or of this file's part of it."""
        answers = []
        for value, label in labels.items():
            shown = f'"{value}"' if " " in value else value
            if hasattr(self.file, setting):
                flag = self.flag(setting)
                mapping = self.with_file(replace(self.file, **{setting: value}))
            else:
                flag = f"--{setting.replace('_', '-')}"
                mapping = replace(self.mapping, **{setting: value})
            answers.append(Answer(label, f"{flag} {shown}", mapping))
        self.ask(text, answers)

    def _placed(self, text: str) -> str:
        return f"Tracing file: {text}" if self.second else text
