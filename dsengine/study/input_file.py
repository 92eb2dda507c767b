"""What a report records about the data that it was made from."""

import hashlib
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class InputFile:
    name: str
    sha256: str | None = None  # a DataFrame has none
    simulated: bool = False

    @classmethod
    def of(cls, content: bytes, name: str, simulated: bool = False) -> Self:
        return cls(name, hashlib.sha256(content).hexdigest(), simulated)

    @property
    def title(self) -> str:
        return "Simulated example" if self.simulated else self.name
