"""Reading a column's name: the roles and the unit that it speaks of."""

import re

from dsengine.core.units import Unit
from dsengine.intake.roles.catalogue import ROLES
from dsengine.intake.values.words import plain_words

_PATTERNS = [
    (role.key, rank, re.compile(f"{name}|{re.sub(' [?]?', '', name)}"))  # with or without spaces
    for role in ROLES.values()
    for rank, name in enumerate(role.names)
]
UNIT_WORDS: dict[Unit, str] = {
    "days": "days?",
    "weeks": "weeks?|wks?",
    "months": "months?|mths?|mos?",
    "years": "years?|yrs?",
}
FILLERS = "|".join(("date|dt|time|of|to|the|on|at|in|for|is|was|until|de|du", *UNIT_WORDS.values()))


def split_header(name: str) -> str:
    return plain_words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name))


def header_words(name: str) -> tuple[str, ...]:
    """The words that carry a header's meaning: "Date of death (dd/mm/yy)" is "death"."""
    name = re.sub(r"\s*[(\[][^)\]]*[)\]]\s*$", "", name) or name
    spellings = []
    for words in (split_header(name), plain_words(name)):
        words = re.sub(r"\b(date|time)(of|to)?(?=[a-z]{3})|(?<=[a-z]{3})(date|time)\b", "", words)
        words = re.sub(r"(?<=\w) (d|yn)$", "", words)  # IeDEA ends a date's name in _D
        if words:
            spellings.append(" ".join(re.sub(rf"\b({FILLERS})\b", "", words).split()))
    return tuple(spellings)


def named_roles(name: str) -> dict[str, int]:
    """The roles that a header names, each with its sureness: 0 is best."""
    # "Year of enrolment" is a covariate.
    if len(name) > 100 or re.match(r"(year|month|day) of", plain_words(name)):
        return {}
    # "Time" alone may be follow-up, but "Year" alone is not.
    bare_counts = re.search("time|date", name, re.IGNORECASE)
    spellings = [words for words in set(header_words(name)) if words or bare_counts]
    found: dict[str, int] = {}
    for key, rank, pattern in _PATTERNS:
        if any(map(pattern.fullmatch, spellings)):
            found.setdefault(key, rank)
    return found


def unit_in(name: str) -> Unit | None:
    words = split_header(name)
    found = (unit for unit, pattern in UNIT_WORDS.items() if re.search(rf"\b({pattern})\b", words))
    return next(found, None)
