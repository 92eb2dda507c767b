"""What a reader should know about a result, as values that code can act on without reading them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from dsengine.core.advice import AUDIENCES, Advice, Audience, worded
from dsengine.core.arrays import Flags
from dsengine.core.errors import describe_rows
from dsengine.core.plurals import counted


@dataclass(frozen=True)
class Count:
    """A field that reads as "1 patient" or "1,773 patients"."""

    number: int
    noun: str

    def __str__(self) -> str:
        return counted(self.number, self.noun)


@dataclass(frozen=True)
class Rows:
    """A field that lists rows of the user's file. A row's number points to a patient."""

    numbers: Sequence[int]

    def __str__(self) -> str:
        return describe_rows(self.numbers)


@dataclass(frozen=True, eq=False)
class Note:
    """The template is our own fixed wording. All that varies, the user's text too, is a field."""

    kind: str
    template: str
    fields: Mapping[str, object] = field(default_factory=dict)
    warning: bool = False  # it may change how far the number can be trusted
    at: Flags | None = None  # the times that it concerns; None is all of them
    lead: str = ""  # the file, curves or limits that it concerns

    @property
    def text(self) -> str:
        """If a field names an option, this is `Advice`, with a wording for each audience."""
        if any(isinstance(value, Advice) for value in self.fields.values()):
            return Advice(*map(self._text_for, AUDIENCES))
        return self._text_for("python")

    def _text_for(self, audience: Audience) -> str:
        fields = {
            name: worded(value, audience) if isinstance(value, str) else value
            for name, value in self.fields.items()
        }
        return self.lead + self.template.format_map(fields)

    def led_by(self, words: str) -> Self:
        return replace(self, lead=words + self.lead)

    def for_readers(self) -> Self:
        """For a document that leaves the user's hands: it counts rows, and names no keyword."""

        def shown(value: object) -> object:
            if isinstance(value, Rows):
                return Count(len(value.numbers), "row")
            return worded(value, "screen") if isinstance(value, Advice) else value

        return replace(self, fields={name: shown(value) for name, value in self.fields.items()})


def remark(kind: str, template: str, /, *, at: Flags | None = None, **fields: object) -> Note:
    return Note(kind, template, fields, warning=False, at=at)


def caution(kind: str, template: str, /, *, at: Flags | None = None, **fields: object) -> Note:
    """A note that is shown as a warning."""
    return Note(kind, template, fields, warning=True, at=at)
