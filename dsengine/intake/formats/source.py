"""The tables that the user gave: sheets, files, the members of a zip file, or data frames."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Self

from dsengine.core.errors import InputError
from dsengine.intake.formats import gathered, tables_in, tables_or_failure
from dsengine.intake.mapping import FileMapping
from dsengine.intake.values.table import Opener, Table


class Source:
    """A table is read when it is first needed, and again only if the way to open it changes."""

    def __init__(self, openers: Mapping[str, Opener]) -> None:
        self._openers = openers
        self._opened: dict[tuple[object, ...], Table | str] = {}

    @classmethod
    def of_files(cls, files: Sequence[tuple[bytes, str]]) -> Self:
        """From the content and the name of each file."""
        read = tables_in if len(files) == 1 else tables_or_failure
        return cls(gathered([(name, read(data, name)) for data, name in files]))

    @classmethod
    def of_table(cls, table: Table) -> Self:
        return cls({"Table": lambda _: table})

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._openers)

    def openers(self) -> dict[str, Opener]:
        return {name: partial(self.table, name) for name in self._openers}

    def table(self, name: str, file: FileMapping) -> Table:
        how = (name, file.encoding, file.delimiter, file.header_row, file.header_rows)
        if how not in self._opened:
            try:
                self._opened[how] = replace(
                    self._openers[name](file), name=name, is_one_of_several=len(self._openers) > 1
                )
            except InputError as error:
                self._opened[how] = error.message
        if isinstance(opened := self._opened[how], str):
            raise InputError(f'"{name}": ' + opened if len(self._openers) > 1 else opened)
        return opened

    def failures(self) -> list[str]:
        """Why those that were tried could not be opened."""
        opened = {how[0] for how, table in self._opened.items() if isinstance(table, Table)}
        failed = {how[0]: why for how, why in self._opened.items() if how[0] not in opened}
        return [f'"{name}": {why}' for name, why in failed.items()]

    def readable(self, file: FileMapping) -> dict[str, Table]:
        """Every table that can be opened. A stated row of names is that of one table only."""
        tables = {}
        for name in self._openers:
            try:
                tables[name] = self.table(name, FileMapping(encoding=file.encoding))
            except InputError:
                continue
        return tables
