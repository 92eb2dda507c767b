"""The roles that a column can play."""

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
    place: int  # on the screen, where the roles follow a patient's story
    only_in: Layout | None = None
    in_main_file: bool = True
    in_tracing_file: bool = False
    can_be_covariate: bool = False  # it is known whatever becomes of the patient
    meanings: Mapping[str, str] = field(default_factory=dict)  # of its codes, with their labels
    reads: Mapping[str, str] = field(default_factory=dict)  # the meaning of each idea of a value
    # Meanings that also say where a living patient is, each with the meaning that it refines.
    details: Mapping[str, str] = field(default_factory=dict)
    blank_means: str | None = None
    is_recent: bool = False  # it is not guessed for an analysis of format version 1
    guessed_if: str | None = None  # the field of the mapping without which it has no use
    own_control: bool = False  # on the screen it stands beside the question that needs it


IN_CARE_IDEAS = ("in-care", "active")
ALIVE_IDEAS = ("alive", *IN_CARE_IDEAS, "elsewhere", "out-of-care", "transferred", "stopped")
LIVING = {
    "elsewhere": "Alive, in care elsewhere",
    "out-of-care": "Alive, not in care",
    "returned": "Alive, back in care here",
}
KINDS_OF_ALIVE = dict.fromkeys(LIVING, "alive")
VITAL = {
    "died": "Died",
    "alive": "Alive",
    **LIVING,
    "unknown": "Not known",
    "not-found": "Sought but not found",
}
READ_AS_VITAL = {
    **dict.fromkeys(ALIVE_IDEAS, "alive"),
    **dict.fromkeys(("unknown", "lost", "not-sought"), "unknown"),
    "died": "died",
    "not-found": "not-found",
}

# vocabulary.toml has their names. When a name fits two roles equally well, the earlier takes it.
_ROLES = (
    Role(
        "id",
        "Patient ID",
        "Joins a tracing file, and names the patients to trace.",
        "id",
        place=10,
        in_tracing_file=True,
    ),
    Role(
        "status",
        "In care or lost",
        "Whether the clinic kept the patient in view (in care, or known to have died) or lost "
        "them to follow-up. It is the status before any tracing.",
        "code",
        place=30,
        meanings={
            "in-view": "Stayed in view",
            "died": "Died, known to the clinic",
            "transferred": "Left alive, such as transferred out",
            "stopped": "Stopped treatment, and known to be alive",
            "lost": "Lost to follow-up",
        },
        details={"stopped": "transferred"},
        reads={
            **dict.fromkeys((*IN_CARE_IDEAS, "in-view", "alive"), "in-view"),
            **dict.fromkeys(("transferred", "elsewhere", "stopped"), "transferred"),
            "died": "died",
            "lost": "lost",
        },
    ),
    Role(
        "traced",
        "Traced",
        "Whether a lost patient was chosen for tracing. Not needed if there is a tracing outcome.",
        "code",
        place=60,
        in_tracing_file=True,
        meanings={
            "traced": "Traced",
            "not-found": "Sought but not found",
            "not-sought": "Not sought",
        },
        reads={
            **dict.fromkeys(("sought", "found"), "traced"),
            "not-found": "not-found",
            "not-sought": "not-sought",
        },
        blank_means="not-sought",
    ),
    Role(
        "tracing_outcome",
        "Tracing outcome",
        "What tracing found: died, alive, or not found. Blank for those who were not sought.",
        "code",
        place=70,
        in_tracing_file=True,
        meanings={
            "died": "Died",
            "alive": "Alive",
            **LIVING,
            "found": "Found; other columns say more",
            "not-found": "Sought but not found",
            "not-sought": "Not sought",
        },
        details=KINDS_OF_ALIVE,
        reads={
            **{idea: "alive" for idea in ALIVE_IDEAS if idea != "active"},
            **dict.fromkeys(("not-found", "lost", "unknown"), "not-found"),
            "died": "died",
            "found": "found",
            "not-sought": "not-sought",
        },
        blank_means="not-sought",
    ),
    Role(
        "tracing_vital",
        "Died or alive, by tracing",
        "If what tracing found is in a column of its own, beside whether the patient was reached.",
        "code",
        place=75,
        in_tracing_file=True,
        meanings=VITAL,
        details=KINDS_OF_ALIVE,
        reads=READ_AS_VITAL | {"found": "unknown"},
        blank_means="unknown",
        is_recent=True,
    ),
    Role(
        "tracing_care",
        "In care or not, by tracing",
        "If a column of its own says whether those found alive were in care. It changes no "
        "estimate of mortality.",
        "code",
        place=77,
        in_tracing_file=True,
        meanings=LIVING | {"unknown": "Not known, or not alive"},
        details=KINDS_OF_ALIVE,
        reads=READ_AS_VITAL
        | {"not-in-care": "alive"}
        | dict.fromkeys(("died", "not-found", "alive", "active"), "unknown"),
        blank_means="unknown",
        is_recent=True,
    ),
    Role(
        "interview",
        "Date of the search or interview",
        "Those found alive were alive on this date, and those found dead had died by it.",
        "date",
        place=125,
        only_in="dates",
        in_tracing_file=True,
        is_recent=True,
    ),
    Role(
        "attempt",
        "Attempt number or date",
        "Puts several attempts for one patient in order. The last one counts.",
        "order",
        place=80,
        in_main_file=False,
        in_tracing_file=True,
    ),
    Role(
        "event",
        "Died or alive",
        "Whether follow-up ended in death. Blank for lost patients who were not traced.",
        "code",
        place=90,
        meanings=VITAL | {"transferred": "Left alive, such as transferred out"},
        details=KINDS_OF_ALIVE,
        reads=READ_AS_VITAL | {"censored": "alive", "transferred": "transferred"},
        blank_means="unknown",
    ),
    Role(
        "transferred",
        "Transferred out",
        "If the status does not say it. A patient who was transferred is not lost.",
        "code",
        place=52,
        meanings={"transferred": "Transferred out", "stayed": "Not transferred"},
        reads={"transferred": "transferred", "elsewhere": "transferred"},
        blank_means="stayed",
        is_recent=True,
    ),
    Role(
        "time",
        "Follow-up time",
        "From enrolment to death, or to when the patient was last known alive.",
        "time",
        place=100,
        only_in="durations",
        in_tracing_file=True,
    ),
    Role(
        "tracing_time",
        "Follow-up time, by tracing",
        "If what tracing found has a time of its own, beside the clinic's follow-up time.",
        "time",
        place=105,
        only_in="durations",
        is_recent=True,
    ),
    Role(
        "dropout_time",
        "Time to dropout",
        "From enrolment to a lost patient's last visit.",
        "time",
        place=50,
        only_in="durations",
    ),
    Role(
        "potential",
        "Potential follow-up",
        "From enrolment to the closing date, for everyone. Needed to restrict tracing to recent "
        "dropouts.",
        "time",
        place=150,
        only_in="durations",
        can_be_covariate=True,
    ),
    Role(
        "enrolment",
        "Enrolment date",
        "When follow-up starts, such as the start of treatment.",
        "date",
        place=20,
        only_in="dates",
        can_be_covariate=True,
    ),
    Role(
        "last_visit",
        "Last visit or date lost",
        "When a lost patient was last seen at the clinic.",
        "date",
        place=40,
        only_in="dates",
    ),
    Role(
        "death_date",
        "Date of death",
        "Known to the clinic, or found by tracing.",
        "date",
        place=110,
        only_in="dates",
        in_tracing_file=True,
    ),
    Role(
        "tracing_death_date",
        "Date of death, by tracing",
        "If the deaths that tracing found have a column of their own.",
        "date",
        place=115,
        only_in="dates",
        is_recent=True,
    ),
    Role(
        "transfer_date",
        "Date of transfer",
        "When the patient was transferred out. Their follow-up ends then.",
        "date",
        place=54,
        only_in="dates",
        is_recent=True,
    ),
    Role(
        "birth_date",
        "Date of birth",
        "Gives the age at enrolment.",
        "date",
        place=165,
        only_in="dates",
        can_be_covariate=True,
        is_recent=True,
    ),
    Role(
        "last_alive",
        "Date last known alive",
        "For patients who are alive. Where it is blank, they count as alive on the closing date.",
        "date",
        place=120,
        only_in="dates",
        in_tracing_file=True,
    ),
    Role(
        "outcome_date",
        "Date of outcome",
        "If one column holds the date of death for the dead and the date last known alive for "
        "the living.",
        "date",
        place=130,
        only_in="dates",
        in_tracing_file=True,
    ),
    Role(
        "closing",
        "Closing date",
        "When the database was closed, and follow-up ends.",
        "date",
        place=140,
        only_in="dates",
    ),
    Role(
        "probability",
        "Selection probability",
        "A lost patient's known chance of being chosen for tracing. It replaces the fitted model "
        "of who was chosen.",
        "number",
        place=160,
        in_tracing_file=True,
        can_be_covariate=True,
    ),
    Role(
        "next_appointment",
        "Next appointment date",
        "When the patient was due back after their last visit.",
        "date",
        place=170,
        only_in="dates",
        guessed_if="late_after",
        own_control=True,
    ),
    Role(
        "site",
        "Site",
        "The clinic or facility that each patient belongs to.",
        "label",
        place=180,
        can_be_covariate=True,
        own_control=True,
    ),
    Role(
        "stage",
        "Method of tracing",
        "How each patient was sought or found, such as by phone, at home or in a death register.",
        "label",
        place=185,
        in_tracing_file=True,
        own_control=True,
    ),
    Role(
        "site_stratum",
        "Stratum of the site",
        "If sites were drawn within strata, such as provinces.",
        "label",
        place=190,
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
        place=200,
        guessed_if="sites_sampled",
        can_be_covariate=True,
        own_control=True,
    ),
    Role(
        "entry",
        "Entry into the study",
        "For a patient who started before the study opened: their first visit after it opened.",
        "moment",
        place=210,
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


DEATH_DATES = ("tracing_death_date", "death_date")
TRACING_CODES = ("traced", "tracing_outcome", "tracing_vital")
PAPER_COLUMNS = ("robs", "s", "x", "delta", "l", "c")
# Names by which a covariate means the dropout time, in any file.
DROPOUT_ALIASES = ("l", "dropout time", "time to dropout")
