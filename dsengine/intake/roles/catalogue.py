"""The roles that a column can play, and the names that people give such columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from dsengine.intake.mapping import Layout


@dataclass(frozen=True)
class Role:
    key: str
    label: str
    help: str
    # A "moment" is a date in a file of dates, and a time in a file of durations.
    holds: Literal["id", "code", "time", "date", "number", "order", "label", "moment"]
    names: tuple[str, ...]  # patterns for a header's words, the surest first
    place: int  # on the screen, where the roles follow a patient's story
    only_in: Layout | None = None
    in_main_file: bool = True
    in_tracing_file: bool = False
    can_be_covariate: bool = False  # it is known whatever becomes of the patient
    meanings: Mapping[str, str] = field(default_factory=dict)  # of its codes, with their labels
    blank_means: str | None = None
    guessed_if: str | None = None  # the field of the mapping without which it has no use
    own_control: bool = False  # on the screen it stands beside the question that needs it


DIED = "(death|died|dead|deceased|deces|decede|obito)"
LOST = "(lost|ltfu|lfu|loss|dropout|drop|dropped|dropped out|drop out|default|defaulted|defaulter)"
LOST += "( follow up| followup| fu)?"
TRACING = "(tracing|traced|trace|tracking|tracked|outreach)"
FOLLOW_UP = "(follow up|followup|fu|fup)"
SITE = "(site|facility|clinic|centre|center|hospital|cluster|structure|unidade sanitaria)"
NEUTRAL = "((patient|final|current|last) )?(status|outcome|statut)( closing| closure| end)?"

# Headers are compared without "date", "time", units and small words: see `header_words`.
# When a header fits two roles equally well, the earlier one takes it.
_ROLES = (
    Role(
        "id",
        "Patient ID",
        "Joins a tracing file, and names the patients to trace.",
        "id",
        (
            "(patient|pat|pt|subject|participant|person|client) ?(id|identifier|no|number|code)|id",
            "(study|record|unique|art|case) ?(id|no|number)|pid|patient|subject|usubjid|identifier",
        ),
        place=1,
        in_tracing_file=True,
    ),
    Role(
        "status",
        "In care or lost",
        "Whether the clinic kept the patient in view (in care, or known to have died) or lost "
        "them to follow-up. It is the status before any tracing.",
        "code",
        (
            "r ?obs",
            f"{LOST}( status| flag)?|retained( care)?|retention|in ?care|care"
            f"|(clinic|care|programme|program|retention|art|{FOLLOW_UP}) (status|outcome)"
            "|stayed( view)?|view",
            f"observed|active|{NEUTRAL}",
        ),
        place=3,
        meanings={
            "in-view": "Stayed in view",
            "died": "Died, known to the clinic",
            "transferred": "Left alive, such as transferred out",
            "lost": "Lost to follow-up",
        },
    ),
    Role(
        "traced",
        "Traced",
        "Whether a lost patient was chosen for tracing. Not needed if there is a tracing outcome.",
        "code",
        (
            "s",
            f"{TRACING}( flag)?|(selected|sampled|sought)( {TRACING})?|double sampled",
            "found",
        ),
        place=6,
        in_tracing_file=True,
        meanings={
            "traced": "Traced",
            "not-found": "Sought but not found",
            "not-sought": "Not sought",
        },
        blank_means="not-sought",
    ),
    Role(
        "tracing_outcome",
        "Tracing outcome",
        "What tracing found: died, alive, or not found. Blank for those who were not sought.",
        "code",
        (
            f"(final )?{TRACING} (outcome|result|status|finding)s?"
            f"|(outcome|result|status) {TRACING}",
            f"{TRACING}|result",
            "found|located|reached",
        ),
        place=7,
        in_tracing_file=True,
        meanings={
            "died": "Died",
            "alive": "Alive",
            "found": "Found; other columns say more",
            "not-found": "Sought but not found",
            "not-sought": "Not sought",
        },
        blank_means="not-sought",
    ),
    Role(
        "attempt",
        "Attempt number or date",
        "Puts several attempts for one patient in order. The last one counts.",
        "order",
        (
            f"({TRACING} )?attempt( no| number)?",
            f"{TRACING}|interview|visit|contact|call|",
        ),
        place=8,
        in_main_file=False,
        in_tracing_file=True,
    ),
    Role(
        "event",
        "Died or alive",
        "Whether follow-up ended in death. Blank for lost patients who were not traced.",
        "code",
        (
            "delta",
            f"{DIED}( event| flag| indicator| observed| status| y)?"
            "|event( indicator)?|vital( status)?",
            f"alive|survived|censor|censored|cens|{NEUTRAL}",
        ),
        place=9,
        meanings={"died": "Died", "alive": "Alive", "unknown": "Not known"},
        blank_means="unknown",
    ),
    Role(
        "time",
        "Follow-up time",
        "From enrolment to death, or to when the patient was last known alive.",
        "time",
        (
            "x",
            f"(observed |total )?({FOLLOW_UP}|survival|surv|outcome|event|{DIED})|futime|survtime"
            f"|{DIED} (or )?censoring|observed|",
            "t|duration",
        ),
        place=10,
        only_in="durations",
        in_tracing_file=True,
    ),
    Role(
        "dropout_time",
        "Time to dropout",
        "From enrolment to a lost patient's last visit.",
        "time",
        (
            "l",
            f"(t )?{LOST}",
            "last (clinic )?(visit|seen|contact)",
        ),
        place=5,
        only_in="durations",
    ),
    Role(
        "potential",
        "Potential follow-up",
        "From enrolment to the closing date, for everyone. Needed to restrict tracing to recent "
        "dropouts.",
        "time",
        (
            "c",
            f"(potential|possible|max|maximum|administrative|admin)( {FOLLOW_UP}| censor(ing)?)?"
            "|(database |study )?(closing|closure|close|end study|study end)",
            "censoring|censor",
        ),
        place=15,
        only_in="durations",
        can_be_covariate=True,
    ),
    Role(
        "enrolment",
        "Enrolment date",
        "When follow-up starts, such as the start of treatment.",
        "date",
        (
            "enroll?(ment|ed)?|entry|registration|registered|(d )?inclusion|baseline"
            "|recruitment|doe",
            "(art |treatment |haart )?(start|started|initiation|init)( art)?|recart|first visit",
            "diagnosis|admission",
        ),
        place=2,
        only_in="dates",
        can_be_covariate=True,
    ),
    Role(
        "last_visit",
        "Last visit or date lost",
        "When a lost patient was last seen at the clinic.",
        "date",
        (
            LOST,
            "(last|latest|most recent) ?(clinic )?(visit|seen|contact|attendance|encounter)"
            "|derniere visite",
        ),
        place=4,
        only_in="dates",
    ),
    Role(
        "death_date",
        "Date of death",
        "Known to the clinic, or found by tracing.",
        "date",
        (f"{DIED}|dod",),
        place=11,
        only_in="dates",
        in_tracing_file=True,
    ),
    Role(
        "last_alive",
        "Date last known alive",
        "For patients who are alive. Where it is blank, they count as alive on the closing date.",
        "date",
        ("(last )?(known |seen |confirmed )?alive|l alive", f"{TRACING}|interview"),
        place=12,
        only_in="dates",
        in_tracing_file=True,
    ),
    Role(
        "outcome_date",
        "Date of outcome",
        "If one column holds the date of death for the dead and the date last known alive for "
        "the living.",
        "date",
        (
            f"({TRACING} )?outcome|exit|dox|(vital )?status|event|{DIED} (or )?(last (known )?alive"
            "|censoring)",
        ),
        place=13,
        only_in="dates",
        in_tracing_file=True,
    ),
    Role(
        "closing",
        "Closing date",
        "When the database was closed, and follow-up ends.",
        "date",
        (
            "(database |db |data |study |cohort )?(closed|closing|closure|close"
            "|lock|locked|cut ?off|freeze|extraction|export)"
            "|end study|study end|(administrative|admin) censoring|cloture",
        ),
        place=14,
        only_in="dates",
    ),
    Role(
        "probability",
        "Selection probability",
        "A lost patient's known chance of being chosen for tracing. It replaces the fitted model "
        "of who was chosen.",
        "number",
        (
            f"(known )?(selection|sampling|inclusion|{TRACING}) (probability|prob|fraction)"
            f"|(probability|prob|p) (selection|selected|sampling|sampled|{TRACING})|probability|pi",
        ),
        place=16,
        in_tracing_file=True,
        can_be_covariate=True,
    ),
    Role(
        "next_appointment",
        "Next appointment date",
        "When the patient was due back after their last visit.",
        "date",
        (
            "(next|last) (scheduled )?(appointment|appt)|next (scheduled |clinic )?(visit|refill)"
            "|(appointment|appt|return)( due)?|due|tca|prochain (rdv|rendez vous)",
        ),
        place=17,
        only_in="dates",
        guessed_if="late_after",
        own_control=True,
    ),
    Role(
        "site",
        "Site",
        "The clinic or facility that each patient belongs to.",
        "label",
        (f"(health |study |art )?{SITE}( (id|name|code|no|number))?",),
        place=18,
        can_be_covariate=True,
        own_control=True,
    ),
    Role(
        "site_stratum",
        "Stratum of the site",
        "If sites were drawn within strata, such as provinces.",
        "label",
        (f"({SITE} |sampling )?(stratum|strata)",),
        place=19,
        can_be_covariate=True,
        guessed_if="sites_sampled",
        own_control=True,
    ),
    Role(
        "weight",
        "Weight of the site",
        "If sites had unequal chances of being drawn: one over that chance. It is not the weight "
        "of a traced patient.",
        "number",
        (f"{SITE} (sampling )?(weight|wt)", "(sampling|sample|design|survey) (weight|wt)"),
        place=20,
        guessed_if="sites_sampled",
        can_be_covariate=True,
        own_control=True,
    ),
    Role(
        "entry",
        "Entry into the study",
        "For a patient who started before the study opened: their first visit after it opened.",
        "moment",
        (
            "(study|late|delayed) entry|entry (into )?study"
            "|first (visit )?(study|after opening)( visit)?",
        ),
        place=21,
        own_control=True,
    ),
)
ROLES = {role.key: role for role in _ROLES}


MEANINGS = {role.key: role.meanings for role in _ROLES if role.meanings}


def roles_in(layout: Layout, tracing_file: bool = False) -> tuple[str, ...]:
    return tuple(
        role.key
        for role in _ROLES
        if role.only_in in (None, layout)
        and (role.in_tracing_file if tracing_file else role.in_main_file)
    )


# Names by which a covariate means the dropout time, in any file.
DROPOUT_ALIASES = ("l", "dropout time", "time to dropout")
