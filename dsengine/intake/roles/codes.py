"""What the values of a coded column mean. Only plain words and 0/1 are ever guessed."""

import re
from dataclasses import dataclass

import numpy as np

from dsengine.core.arrays import Flags
from dsengine.intake.mapping import Code
from dsengine.intake.roles.catalogue import ROLES
from dsengine.intake.roles.headers import header_tokens, header_words, own_name, spoken_name
from dsengine.intake.roles.vocabulary import SHORTHAND, idea_of
from dsengine.intake.values.column import Column, once_for_each
from dsengine.intake.words import fold, plain_words

BLANK = "(blank)"

# What yes and no mean under a header: (its words, yes, no). "Status" and "censor" say neither.
POLARITY = {
    "status": (
        ("{LOST}( status| flag)?", "lost", "in-view"),
        ("r ?obs|retained( care)?|in ?care|care|observed|active|stayed( view)?|view",
         "in-view", "lost"),
    ),
    "traced": (
        ("s|{TRACING}( flag)?|(selected|sampled|sought)( {TRACING})?|double sampled|found",
         "traced", "not-sought"),
    ),
    "tracing_outcome": (
        ("{DIED}", "died", "alive"),
        ("found|located|reached", "found", "not-found"),
    ),
    "event": (
        ("delta|{DIED}( event| flag| indicator| observed| y)?|event( indicator)?",
         "died", "alive"),
        ("alive|survived", "alive", "died"),
    ),
}  # fmt: skip
# The same for a header that is known word by word: the first token that it has decides.
# In tracing, "alive: no" is as often said of someone not found, so it is asked about.
_VITAL_TOKENS = (("died", "died", "alive"), ("alive", "alive", None))
TOKEN_POLARITY: dict[str, tuple[tuple[str, str, str | None], ...]] = {
    "status": (("lost", "lost", "in-view"),),
    "traced": tuple((token, "traced", "not-sought") for token in ("tracing", "sampled", "found")),
    "tracing_outcome": (
        *_VITAL_TOKENS,
        ("found", "found", "not-found"),
        ("not_found", "not-found", "found"),
    ),
    "tracing_vital": _VITAL_TOKENS,
    "event": (("died", "died", "alive"), ("alive", "alive", "died")),
}
NEGATIONS = frozenset({"not", "non", "never", "nao", "id"})  # "no" also stands for a number
CAME_BACK = re.compile(r"\b(returned|back|re ?engaged|restart(ed)?|here|same|original)\b")
STRAY_SHARE = 0.05
MAX_GUESSED_CODES, FEW_REASONS = 30, 8


@dataclass(frozen=True, eq=False)
class Value:
    """One value of a coded column, however it is spelled."""

    text: str
    rows: Flags
    meaning: str | None
    detail: str | None = None  # a finer meaning, which says where a living patient is

    @property
    def full_meaning(self) -> str | None:
        return self.meaning and (self.detail or self.meaning)


def value_key(text: str) -> str:
    """The same for "Yes" and "YES", and for "1", "01" and "1.0"."""
    whole = re.fullmatch(r"([+-]?[0-9]{1,15})([.,]0*)?([eE]\+?0+)?", text.strip())
    return str(int(whole[1])) if whole else fold(text)


def by_vocabulary(role: str, text: str) -> str | None:
    return ROLES[role].reads.get(idea_of(text) or "")


@once_for_each
def ideas_in(column: Column) -> dict[str, Flags]:
    """The distinct values that say each thing. A column of many values says nothing."""
    ideas: dict[str, Flags] = {}
    if column.levels <= MAX_GUESSED_CODES:
        for position in np.flatnonzero(column.present).tolist():
            if idea := idea_of(value_key(column.text[position])):
                ideas.setdefault(idea, np.zeros(len(column.text), dtype=bool))[position] = True
    return ideas


def rows_saying(column: Column, *ideas: str) -> Flags:
    found = [values for idea, values in ideas_in(column).items() if idea in ideas]
    return column.spread(np.any([np.zeros(len(column.text), dtype=bool), *found], axis=0), False)


def rows_meaning(values: list[Value], meaning: str) -> Flags:
    return np.any([value.rows & (value.meaning == meaning) for value in values], axis=0)


def is_flag(column: Column) -> bool:
    """Whether nearly all of its values are yes or no."""
    answered = rows_saying(column, "yes", "no").sum()
    return bool(
        answered
        and answered >= (1 - STRAY_SHARE) * (column.filled & ~rows_saying(column, "unknown")).sum()
    )


def coded_values(role: str, column: Column, codes: tuple[Code, ...]) -> list[Value]:
    """The column's values, each with the meaning that was stated or can safely be guessed."""
    stated = {value_key(code.value): code.meaning for code in codes if code.role == role}
    members: dict[str, list[int]] = {}
    # A code declared missing still says something if it has a label, such as "Not found".
    shown = column.present | (column.labelled & (column.sizes > 0))
    for position in np.flatnonzero(shown).tolist():
        members.setdefault(value_key(column.text[position]), []).append(position)
    sizes = {key: int(column.sizes[positions].sum()) for key, positions in members.items()}
    flags = _flag_meanings(role, spoken_name(column), sizes, stated)
    values = []
    for key, positions in sorted(members.items()):
        text = column.text[max(positions, key=lambda position: column.sizes[position])]
        code = f"{column.numbers[positions[0]]:g}"
        meaning = stated.get(key) or stated.get(code) or by_vocabulary(role, text) or flags.get(key)
        if meaning is None and column.absent[positions].all():
            meaning = ROLES[role].blank_means
        if meaning is None and role == "transferred" and "transferred" in ideas_in(column):
            meaning = None if idea_of(key) == "yes" else "stayed"  # another reason for leaving
        elif (
            meaning is None
            and role == "transferred"
            and not ideas_in(column)
            and len(members) > FEW_REASONS
            and not key[0].isdigit()
        ):
            meaning = "transferred"  # the name of the clinic that they went to
        values.append(_value(role, column, text, np.isin(column.index, positions), meaning))
    blank = ~column.spread(shown, False)
    if blank.any():
        meaning = stated.get(BLANK) or ROLES[role].blank_means
        values.append(_value(role, column, BLANK, blank, meaning))
    return values


def _value(role: str, column: Column, text: str, rows: Flags, meaning: str | None) -> Value:
    """A plain "alive" or "left alive" is refined by what the value's own words say."""
    details = ROLES[role].details
    if meaning is not None and meaning in details:
        return Value(text, rows, details[meaning], meaning)
    said = "stopped" if role == "status" and idea_of(text) == "stopped" else care_in(column, text)
    return Value(text, rows, meaning, said if meaning and details.get(said) == meaning else None)


def care_in(column: Column, text: str) -> str:
    """Where this value of the column puts a lost patient who was found alive. It may be empty."""
    idea = idea_of(text)
    if idea in ("elsewhere", "transferred"):
        return "elsewhere"
    if idea in ("out-of-care", "not-in-care", "stopped"):
        return "out-of-care"
    if idea != "in-care" and not (idea == "alive" and "in care" in plain_words(text)):
        return ""
    # A lost patient who is simply "in care" has gone elsewhere, unless other values say that.
    others_say = {"elsewhere", "transferred"} & set(ideas_in(column))
    return "returned" if others_say or CAME_BACK.search(plain_words(text)) else "elsewhere"


def _flag_meanings(
    role: str, header: str, sizes: dict[str, int], stated: dict[str, str]
) -> dict[str, str]:
    """Yes and no, if the header says which way round they are and nothing casts doubt on it."""
    polarities: list[tuple[str, str | None]] = [
        (yes, no)
        for pattern, yes, no in POLARITY.get(role, ())
        if any(re.fullmatch(pattern.format_map(SHORTHAND), words) for words in header_words(header))
    ]
    tokens = header_tokens(own_name(header))
    named = [(yes, no) for token, yes, no in TOKEN_POLARITY.get(role, ()) if token in tokens]
    # "Dead or alive" and "Vital status" do not say which is 1.
    if not (tokens & {"status", "outcome", *NEGATIONS} or {"died", "alive"} <= tokens):
        polarities += named
    if role == "transferred":  # nobody chooses a column of those who stayed for it
        polarities.append(("transferred", "stayed"))
    if not polarities or re.search(r"[(\[].*\d\s*[=:]", header):
        return {}
    yes, no = polarities[0]
    answers = {"yes": yes} | ({"no": no} if no else {})
    meanings = {key: answers[idea] for key in sizes if (idea := idea_of(key)) in answers}
    others = [key for key in sizes if key[0].isdigit() and key not in meanings]
    # With a 2 in the column, 1 may well mean no. Only a few stray values leave 0/1 standing.
    stray = sum(sizes[key] for key in others) <= max(1, STRAY_SHARE * sum(sizes.values()))
    if (others and not (stray and "0" in sizes)) or stated.get("2") in (yes, no):
        meanings = {key: meaning for key, meaning in meanings.items() if not key.isdigit()}
    agrees = all(stated.get(key, meaning) == meaning for key, meaning in meanings.items())
    return meanings if agrees else {}
