"""What the values of a coded column mean. Only plain words and 0/1 are ever guessed."""

import re
from dataclasses import dataclass

import numpy as np

from dsengine.core.arrays import Flags
from dsengine.intake.mapping import Code
from dsengine.intake.roles.catalogue import DIED, LOST, ROLES, TRACING
from dsengine.intake.roles.headers import header_words
from dsengine.intake.values.column import Column
from dsengine.intake.values.words import fold, plain_words

BLANK = "(blank)"

_DEAD = f"((found|confirmed|reported|traced) )?{DIED}( in care)?|mort|morto"
_ALIVE = (
    "((found|confirmed|reported|traced) )?(alive|living)( (and )?(not )?in care.*)?|vivant|vivo"
)
_LOST = (
    "(lost|loss)( to (follow ?up|fu|care))?|ltfu?|lfu|drop(ped)? ?out|default(ed|er)|perdu de vue"
)
_NOT_FOUND = (
    "(sought (but )?)?not (found|located|reached)|un(traceable|reachable)"
    "|(unable to|could not( be)?) (find|found|locate|located|trace|traced|reach|reached)"
)
_NOT_SOUGHT = "not (sought|selected|sampled|attempted|traced|applicable)|untraced"
VOCABULARY = {
    "status": {
        "in-view": "(alive (and )?)?in (care|view)|active|retained|observed|not lost|stayed"
        "|(alive )?on (art|treatment)|alive|en soins|actif",
        "died": _DEAD,
        "lost": _LOST,
    },
    "traced": {
        "traced": "traced|found|selected|sampled|sought",
        "not-found": _NOT_FOUND,
        "not-sought": _NOT_SOUGHT,
    },
    "tracing_outcome": {
        "died": _DEAD,
        "alive": _ALIVE,
        "found": "found|located",
        "not-found": _NOT_FOUND,
        "not-sought": _NOT_SOUGHT,
    },
    "event": {
        "died": _DEAD,
        "alive": f"{_ALIVE}|censored|survived|in care",
        "unknown": f"unknown|not known|missing|{_LOST}|{_NOT_FOUND}|{_NOT_SOUGHT}",
    },
}
YES = ("1", "yes", "y", "true", "t", "oui", "sim", "si", "ja", "vrai", "wahr", "verdadero")
NO = ("0", "no", "n", "false", "f", "non", "nao", "nein", "faux", "falsch", "falso")
# What yes and no mean under a header: (its words, yes, no). "Status" and "censor" say neither.
POLARITY = {
    "status": (
        (f"{LOST}( status| flag)?", "lost", "in-view"),
        ("r ?obs|retained( care)?|in ?care|care|observed|active|stayed( view)?|view",
         "in-view", "lost"),
    ),
    "traced": (
        (f"s|{TRACING}( flag)?|(selected|sampled|sought)( {TRACING})?|double sampled|found",
         "traced", "not-sought"),
    ),
    "tracing_outcome": ((DIED, "died", "alive"), ("found|located|reached", "found", "not-found")),
    "event": (
        (f"delta|{DIED}( event| flag| indicator| observed| y)?|event( indicator)?",
         "died", "alive"),
        ("alive|survived", "alive", "died"),
    ),
}  # fmt: skip
STRAY_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Value:
    """One value of a coded column, however it is spelled."""

    text: str
    rows: Flags
    meaning: str | None


def value_key(text: str) -> str:
    """The same for "Yes" and "YES", and for "1", "01" and "1.0"."""
    whole = re.fullmatch(r"([+-]?[0-9]{1,15})([.,]0*)?", text.strip())
    return str(int(whole[1])) if whole else fold(text)


def by_vocabulary(role: str, text: str) -> str | None:
    if "?" in text:
        return None
    words = re.sub(r"^\d+ ", "", plain_words(text))  # "2. Died"
    found = (name for name, pattern in VOCABULARY[role].items() if re.fullmatch(pattern, words))
    return next(found, None)


def coded_values(role: str, column: Column, codes: tuple[Code, ...]) -> list[Value]:
    """The column's values, each with the meaning that was stated or can safely be guessed."""
    stated = {value_key(code.value): code.meaning for code in codes if code.role == role}
    members: dict[str, list[int]] = {}
    # A code declared missing still says something if it has a label, such as "Not found".
    shown = column.present | (column.labelled & (column.sizes > 0))
    for position in np.flatnonzero(shown).tolist():
        members.setdefault(value_key(column.text[position]), []).append(position)
    sizes = {key: int(column.sizes[positions].sum()) for key, positions in members.items()}
    flags = _flag_meanings(role, column.name, sizes, stated)
    values = []
    for key, positions in sorted(members.items()):
        text = column.text[max(positions, key=lambda position: column.sizes[position])]
        code = f"{column.numbers[positions[0]]:g}"
        meaning = stated.get(key) or stated.get(code) or by_vocabulary(role, text) or flags.get(key)
        if meaning is None and column.absent[positions].all():
            meaning = ROLES[role].blank_means
        values.append(Value(text, np.isin(column.index, positions), meaning))
    blank = ~column.spread(shown, False)
    if blank.any():
        values.append(Value(BLANK, blank, stated.get(BLANK) or ROLES[role].blank_means))
    return values


def _flag_meanings(
    role: str, header: str, sizes: dict[str, int], stated: dict[str, str]
) -> dict[str, str]:
    """Yes and no, if the header says which way round they are and nothing casts doubt on it."""
    polarities = [
        (yes, no)
        for pattern, yes, no in POLARITY[role]
        if any(re.fullmatch(pattern, words) for words in header_words(header))
    ]
    if not polarities or re.search(r"[(\[].*\d\s*[=:]", header):
        return {}
    yes, no = polarities[0]
    meanings = {
        key: yes if plain_words(key) in YES else no
        for key in sizes
        if key[0].isalnum() and plain_words(key) in YES + NO
    }
    others = [key for key in sizes if key[0].isdigit() and key not in meanings]
    # With a 2 in the column, 1 may well mean no. Only a few stray values leave 0/1 standing.
    stray = sum(sizes[key] for key in others) <= max(1, STRAY_SHARE * sum(sizes.values()))
    if (others and not (stray and "0" in sizes)) or stated.get("2") in (yes, no):
        meanings = {key: meaning for key, meaning in meanings.items() if not key.isdigit()}
    agrees = all(stated.get(key, meaning) == meaning for key, meaning in meanings.items())
    return meanings if agrees else {}
