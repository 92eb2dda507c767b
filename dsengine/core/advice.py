"""Messages that name an option, worded for whoever reads them.

A Python caller is told a keyword, and a user of the command a flag. The dashboard has a control
for each option, so there a hint is left out:

>>> text = "Say which row holds the names" + hint(option("header_row")) + "."
>>> [worded(text, reader) for reader in ("python", "command", "screen")]
['Say which row holds the names (header_row=...).',
 'Say which row holds the names (--header-row).',
 'Say which row holds the names.']
"""

import json
from collections.abc import Iterable
from typing import Literal, Self, get_args

Audience = Literal["python", "command", "screen"]
AUDIENCES: tuple[Audience, ...] = get_args(Audience)


class Advice(str):
    """As a string it is the wording for Python. Join it with +: an f-string keeps only that."""

    wordings: dict[Audience, str]

    def __new__(cls, python: str, command: str | None = None, screen: str | None = None) -> Self:
        advice = super().__new__(cls, python)
        advice.wordings = {
            "python": python,
            "command": python if command is None else command,
            "screen": python if screen is None else screen,
        }
        return advice

    def __add__(self, other: str) -> "Advice":
        return joined("", (self, other))

    def __radd__(self, other: str) -> "Advice":
        return joined("", (other, self))


def worded(text: str, audience: Audience) -> str:
    return text.wordings[audience] if isinstance(text, Advice) else text


def joined(separator: str, parts: Iterable[str]) -> Advice:
    listed = list(parts)
    return Advice(*(separator.join(worded(part, each) for part in listed) for each in AUDIENCES))


def off_screen(text: str) -> Advice:
    """Words that the dashboard leaves out."""
    return Advice(worded(text, "python"), worded(text, "command"), "")


def hint(*options: str) -> Advice:
    """The options in brackets, after a space."""
    return off_screen(" (" + joined(" or ", options) + ")")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def option_name(name: str) -> Advice:
    return Advice(name, flag(name), name.replace("_", " "))


def option(name: str, value: object = None, *, placeholder: str = "") -> Advice:
    """The option with this value. Without one, the command shows any `placeholder`."""
    if value is None:
        return Advice(f"{name}=...", f"{flag(name)} {placeholder}".strip())
    if value is True:
        return Advice(f"{name}=True", flag(name))
    items = value if isinstance(value, list) else [value]
    flags = " ".join(f"{flag(name)} {_in_shell(str(item))}" for item in items)
    return Advice(f"{name}={_in_python(value)}", flags)


def column_option(prefix: str, role: str, column: str | None) -> Advice:
    """Gives a role to a column, or to none. `prefix` is that of the file's options."""
    name = column or ""
    return Advice(
        f"{prefix}columns={{{_in_python(role)}: {_in_python(column)}}}",
        f"{flag(prefix + 'column')} {_in_shell(f'{role}={name}')}",
    )


def code_option(prefix: str, role: str, value: str, meaning: str = "MEANING") -> Advice:
    return Advice(
        f"{prefix}codes={_in_python({role: {value: meaning}})}",
        f"{flag(prefix + 'code')} {_in_shell(f'{role}:{value}={meaning}')}",
    )


def _in_python(value: object) -> str:
    return "None" if value is None else json.dumps(value, ensure_ascii=False)


def _in_shell(text: str) -> str:
    """Double quotes are the ones that cmd, PowerShell and Unix shells all take."""
    return text if all(letter.isalnum() or letter in "-_:." for letter in text) else f'"{text}"'
