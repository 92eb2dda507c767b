"""One uploaded file, and whether it stays when others arrive."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from dsengine.intake.formats import gathered, tables_or_failure
from dsengine.intake.formats.source import Source
from dsengine.intake.mapping import FileMapping
from dsengine.intake.tables.choosing import holds_patients, holds_tracing, offers
from dsengine.intake.tables.joining import shared_ids
from dsengine.intake.values.table import Table
from dsengine.study.input_file import InputFile


@dataclass(frozen=True, eq=False)
class Upload:
    file: InputFile
    source: Source

    @classmethod
    def of(cls, data: bytes, name: str, simulated: bool = False) -> Self:
        return cls(InputFile.of(data, name, simulated), Source(tables_or_failure(data, name)))

    @property
    def tables(self) -> list[Table]:
        return list(self.source.readable(FileMapping()).values())

    def has_patients_of(self, others: Sequence["Upload"]) -> bool:
        pairs = (
            (own, theirs) for own in self.tables for other in others for theirs in other.tables
        )
        plain = FileMapping()
        return any(
            shared_ids(a, b, plain, plain) or shared_ids(b, a, plain, plain) for a, b in pairs
        )

    def stays_beside(self, new: Sequence["Upload"]) -> bool:
        """It does if it says other things about the same patients."""
        theirs = [table for other in new for table in other.tables]
        replaced = (
            self.file.simulated
            or any(other.file.name == self.file.name for other in new)
            or any(
                own.columns.keys() == one.columns.keys() for own in self.tables for one in theirs
            )
            or (any(map(holds_patients, self.tables)) and any(map(_holds_everyone, theirs)))
        )
        return not replaced and self.has_patients_of(new)


def _holds_everyone(table: Table) -> bool:
    return holds_patients(table) and (offers(table, "status") or not holds_tracing(table))


def together(uploads: Sequence[Upload]) -> Source:
    """Each file keeps the tables that it has already read."""
    if len(uploads) == 1:
        return uploads[0].source
    return Source(gathered([(each.file.name, each.source.openers()) for each in uploads]))
