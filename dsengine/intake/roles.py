"""The roles that a column can play, and the names that people give such columns."""

import re
from dataclasses import dataclass
from typing import Literal

from dsengine.intake.mapping import Layout, Unit
from dsengine.intake.words import plain_words


@dataclass(frozen=True)
class Role:
    key: str
    label: str
    help: str
    holds: Literal["id", "code", "time", "date", "number", "order"]
    names: tuple[str, ...]  # patterns for a header's words, the surest first


DIED = "(death|died|dead|deceased|deces|decede|obito)"
LOST = "(lost|ltfu|lfu|loss|dropout|drop|dropped|dropped out|drop out|default|defaulted|defaulter)"
LOST += "( follow up| followup| fu)?"
TRACING = "(tracing|traced|trace|tracking|tracked|outreach)"
FOLLOW_UP = "(follow up|followup|fu|fup)"
NEUTRAL = "((patient|final|current|last) )?(status|outcome|statut)( closing| closure| end)?"

# Headers are compared without "date", "time", units and small words: see `header_words`.
_ROLES = (
    Role("id", "Patient ID", "Joins a tracing file, and names the patients to trace.", "id", (
        "(patient|pat|pt|subject|participant|person|client) ?(id|identifier|no|number|code)|id",
        "(study|record|unique|art|case) ?(id|no|number)|pid|patient|subject|usubjid|identifier",
    )),
    Role("status", "In care or lost",
        "Whether the clinic kept the patient in view (in care, or known to have died) or lost "
        "them to follow-up. It is the status before any tracing.", "code", (
        "r ?obs",
        f"{LOST}( status| flag)?|retained( care)?|retention|in ?care|care|(clinic|care|programme"
        f"|program|retention|art|{FOLLOW_UP}) (status|outcome)|stayed( view)?|view",
        f"observed|active|{NEUTRAL}",
    )),
    Role("traced", "Traced",
        "Whether a lost patient was chosen for tracing. Not needed if there is a tracing outcome.",
        "code", (
        "s", f"{TRACING}( flag)?|(selected|sampled|sought)( {TRACING})?|double sampled", "found",
    )),
    Role("tracing_outcome", "Tracing outcome",
        "What tracing found: died, alive, or not found. Blank for those who were not sought.",
        "code", (
        f"(final )?{TRACING} (outcome|result|status|finding)s?|(outcome|result|status) {TRACING}",
        f"{TRACING}|result", "found|located|reached",
    )),
    Role("event", "Died or alive",
        "Whether follow-up ended in death. Blank for lost patients who were not traced.", "code", (
        "delta", f"{DIED}( event| flag| indicator| observed| status| y)?"
        "|event( indicator)?|vital( status)?",
        f"alive|survived|censor|censored|cens|{NEUTRAL}",
    )),
    Role("time", "Follow-up time",
        "From enrolment to death, or to when the patient was last known alive.", "time", (
        "x", f"(observed |total )?({FOLLOW_UP}|survival|surv|outcome|event|{DIED})|futime|survtime"
        f"|{DIED} (or )?censoring|observed|", "t|duration",
    )),
    Role("dropout_time", "Time to dropout",
        "From enrolment to a lost patient's last visit.", "time", (
        "l", f"(t )?{LOST}", "last (clinic )?(visit|seen|contact)",
    )),
    Role("potential", "Potential follow-up",
        "From enrolment to the closing date, for everyone. Needed to restrict tracing to recent "
        "dropouts.", "time", (
        "c", f"(potential|possible|max|maximum|administrative|admin)( {FOLLOW_UP}| censor(ing)?)?"
        "|(database |study )?(closing|closure|close|end study|study end)", "censoring|censor",
    )),
    Role("enrolment", "Enrolment date", "When follow-up starts, such as the start of treatment.",
        "date", (
        "enroll?(ment|ed)?|entry|registration|registered|(d )?inclusion|baseline|recruitment|doe",
        "(art |treatment |haart )?(start|started|initiation|init)( art)?|recart|first visit",
        "diagnosis|admission",
    )),
    Role("last_visit", "Last visit or date lost",
        "When a lost patient was last seen at the clinic.", "date", (
        LOST, "(last|latest|most recent) ?(clinic )?(visit|seen|contact|attendance|encounter)"
        "|derniere visite",
    )),
    Role("death_date", "Date of death", "Known to the clinic, or found by tracing.", "date", (
        f"{DIED}|dod",
    )),
    Role("last_alive", "Date last known alive",
        "For patients who are alive. Where it is blank, they count as alive on the closing date.",
        "date", ("(last )?(known |seen |confirmed )?alive|l alive", TRACING),
    ),
    Role("outcome_date", "Date of outcome",
        "If one column holds the date of death for the dead and the date last known alive for "
        "the living.", "date", (
        f"({TRACING} )?outcome|exit|dox|(vital )?status|event|{DIED} (or )?(last (known )?alive"
        "|censoring)",
    )),
    Role("closing", "Closing date", "When the database was closed, and follow-up ends.", "date", (
        "(database |db |data |study |cohort )?(closed|closing|closure|close|lock|locked|cut ?off"
        "|freeze|extraction|export)|end study|study end|(administrative|admin) censoring"
        "|cloture",
    )),
    Role("probability", "Selection probability",
        "A lost patient's known chance of being chosen for tracing. It replaces the fitted model "
        "of who was chosen.", "number", (
        f"(known )?(selection|sampling|inclusion|{TRACING}) (probability|prob|fraction)"
        f"|(probability|prob|p) (selection|selected|sampling|sampled|{TRACING})|probability|pi",
    )),
    Role("attempt", "Attempt number or date",
        "Puts several attempts for one patient in order. The last one counts.", "order", (
        f"({TRACING} )?attempt( no| number)?", f"{TRACING}|visit|contact|call|",
    )),
)  # fmt: skip
ROLES = {role.key: role for role in _ROLES}
_PATTERNS = [
    (role.key, rank, re.compile(f"{name}|{re.sub(' [?]?', '', name)}"))  # with or without spaces
    for role in _ROLES
    for rank, name in enumerate(role.names)
]

_CODED = ("status", "traced", "tracing_outcome", "event")
_OUTCOME_DATES = ("death_date", "last_alive", "outcome_date")
MAIN_ROLES: dict[Layout, tuple[str, ...]] = {
    "durations": ("id", *_CODED, "time", "dropout_time", "potential", "probability"),
    "dates": ("id", *_CODED, "enrolment", "last_visit", *_OUTCOME_DATES, "closing", "probability"),
}
TRACING_ROLES: dict[Layout, tuple[str, ...]] = {
    "durations": ("id", "traced", "tracing_outcome", "attempt", "time", "probability"),
    "dates": ("id", "traced", "tracing_outcome", "attempt", *_OUTCOME_DATES, "probability"),
}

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
