"""Tracing as it is really done: each design alone, and then several at once."""

from contextlib import suppress
from functools import partial

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.results import CannotEstimate, Curve
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.estimation.estimators import most_trusted_first
from dsengine.estimation.inference.not_found import not_found_range
from dsengine.estimation.measures.trend import enrolment_trend
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.reader import cohort_from_frame
from dsengine.simulation.generators import true_mortality
from dsengine.simulation.programme import COVARIATES, read_register
from dsengine.simulation.searches import SEARCHES, SearchedProgramme
from validation.runs import repeated
from validation.tables import markdown, points

SIZE, TIMES = 6000, np.array([1.0, 3.0])
DESIGNS = {
    "plain": ("One search at closing", SearchedProgramme()),
    **SEARCHES,
    "undated": (
        "Each sought soon, with the usual wait stated in place of dates",
        SearchedProgramme(timing="routine", dated_searches=False),
    ),
}


def _headline(cohort: Cohort) -> Curve:
    return estimate_curve(cohort, most_trusted_first(cohort)[0], TIMES, Settings())


def _truth(programme: SearchedProgramme) -> Floats:
    """Only these parts change who dies, so few truths need simulating."""
    parts = ("trend", "transfers", "transfers_sought", *["timing"] * programme.trend)
    return true_mortality(SearchedProgramme(**{n: getattr(programme, n) for n in parts}), TIMES)


def _one(programme: SearchedProgramme, seed: np.random.SeedSequence) -> Floats:
    """The estimate, its error, its limits, and the limits of any range."""
    cohort = read_register(programme.register(SIZE, seed), **programme.choices)
    curve = _headline(cohort)
    ends = curve.range_lower, curve.range_upper
    if programme.found_dead:
        varied = not_found_range(cohort, curve)
        ends = varied.lower, varied.upper
    own = enrolment_trend(cohort, TIMES, Settings()) if programme.trend else curve
    return np.array([own.mortality, own.se, own.lower, own.upper, *ends])


def alone(replicates: int) -> str:
    rows = []
    for words, programme in DESIGNS.values():
        runs = repeated(words, partial(_one, programme), replicates)
        estimate, se, lower, upper, low, high = np.transpose(runs, (1, 0, 2))
        truth = _truth(programme)
        figures = (
            (estimate - truth).mean(axis=0),
            estimate.std(axis=0, ddof=1),
            se.mean(axis=0),
            ((lower <= truth) & (truth <= upper)).mean(axis=0),
        )
        cells = [" / ".join(map(points, each)) for each in np.transpose(figures)]
        ranges = ((low <= truth) & (truth <= high)).mean(axis=0)
        has_range = programme.found_dead or programme.timing == "routine"
        words += ": the standardised estimate" * programme.trend
        rows.append([words, *cells, " and ".join(map(points, ranges)) if has_range else ""])
    return markdown(["Search", "At one year", "At three years", "Range (%)"], rows)


def _any_programme(random: np.random.Generator) -> SearchedProgramme:
    def one_of(*options):
        return options[random.integers(len(options))]

    register = one_of(*["none"] * 5, "first", "first", "alone")
    sampled = register != "alone"
    timing = one_of("closing", "closing", "routine", "waves", "earlier") if sampled else "closing"
    transfers = sampled and one_of(False, False, False, True)
    return SearchedProgramme(
        death_register=register,
        phone=one_of("nobody", "sample", "everyone") if sampled else "nobody",
        timing=timing,
        dated_searches=one_of(True, True, True, False),
        share=one_of(0.22, 0.22, None),
        stale_sites=one_of(0, 0, 0, 3),
        transfers=0.6 * transfers,
        transfers_sought=0.15 * transfers,
        trend=one_of(False, False, False, False, True),
        found_dead=one_of(None, None, None, None, 0.6) if sampled else None,
    )


def _read(frame, choices: dict) -> Cohort | None:
    """A likely answer is taken. None is a question that the user must think about."""
    mapping = ColumnMapping(baseline=COVARIATES, **choices)
    for _ in range(3):
        try:
            return cohort_from_frame(frame, mapping)
        except InputError as error:
            for problem in (one for one in error.problems if one.answers):
                mapping = mapping.answered(problem.answers[0])
    return None


def _verdicts(cohort: Cohort | None, truth: Floats) -> Floats:
    """At each time: stopped, warned, off, and off but within the range for the not found."""
    if cohort is None:
        return np.outer([1, 0, 0, 0], np.ones(len(TIMES)))
    curve = _headline(cohort)
    warned = curve.has_range | bool(cohort.warnings)
    for note in (note for note in curve.notes if note.warning):
        warned |= True if note.at is None else note.at
    with suppress(CannotEstimate):
        adjusted = curve.estimator == "dr"
        warned |= enrolment_trend(cohort, TIMES, Settings(), adjusted=adjusted).matters(curve)
    off, varied = np.abs(curve.mortality - truth) > 2 * curve.se, not_found_range(cohort, curve)
    within = varied.matters & (varied.low <= truth) & (truth <= varied.high)
    return np.array([np.zeros(len(TIMES)), warned, off & ~warned, off & ~warned & ~within])


def _mixed(is_plain: bool, seed: np.random.SeedSequence) -> Floats:
    random = np.random.default_rng(seed)
    programme = _any_programme(random)
    programme = SearchedProgramme(share=programme.share) if is_plain else programme
    frame, truth = programme.register(SIZE, seed.spawn(1)[0]), _truth(programme)
    told = [programme.choices, {}][: 2 - is_plain]
    return np.array([_verdicts(_read(frame, choices), truth) for choices in told])


def together(replicates: int) -> str:
    mixed, plain = (
        repeated("Studies", partial(_mixed, each), replicates).mean(axis=0)
        for each in (False, True)
    )
    names = ["Mixed, and the user answers", "Mixed, and the user states nothing", "Plain"]
    rows = (
        [name, *(" and ".join(map(points, shares)) for shares in verdicts)]
        for name, verdicts in zip(names, [*mixed, *plain], strict=True)
    )
    header = ["At one and three years (%)", "Stopped", "Warned", "Silently off"]
    return markdown([*header, "And outside the range for the not found"], rows)
