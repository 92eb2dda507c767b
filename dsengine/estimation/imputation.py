"""Multiple imputation of the dates of traced deaths, combined by Rubin's rules."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.notes import Note
from dsengine.core.progress import Progress, part_of
from dsengine.core.results import Fit
from dsengine.core.settings import Settings
from dsengine.estimation.estimators import Estimator
from dsengine.estimation.inference.intervals import pooled_freedom
from dsengine.estimation.ordering import fixed_order

IMPUTATIONS = 10
LARGE_COHORT, IMPUTATIONS_IF_LARGE = 20_000, 5  # each one costs a whole estimate


def imputation_count(cohort: Cohort) -> int:
    return IMPUTATIONS if len(cohort) <= LARGE_COHORT else IMPUTATIONS_IF_LARGE


def fit_imputed(
    cohort: Cohort, estimator: Estimator, times: Floats, settings: Settings, progress: Progress
) -> Fit:
    """The estimator's own fit, if no date that it needs is missing."""
    if not (estimator.uses_tracing and cohort.undated.any()):
        return estimator.fit(cohort, times, settings, progress)
    count = imputation_count(cohort)
    completed = imputations(cohort, settings, count, np.random.default_rng(settings.seed))
    return _combined(
        [
            estimator.fit(each, times, settings, part_of(progress, at / count, (at + 1) / count))
            for at, each in enumerate(completed)
        ]
    )


def imputations(
    cohort: Cohort, settings: Settings, count: int, random: np.random.Generator
) -> Iterator[Cohort]:
    """Each death's draws are spread evenly over its law, so that the seed matters little."""
    deaths = cohort.design.undated
    assert deaths is not None
    order = fixed_order(cohort.take(np.flatnonzero(cohort.undated)), settings)
    parts = random.permuted(np.tile(np.arange(count), (len(order), 1)), axis=1)
    shares = np.empty(parts.shape)
    shares[order] = (parts + random.random(parts.shape)) / count
    for own in shares.T:
        yield cohort.with_death_times(own, deaths.law.resampled(random))


def _combined(fits: Sequence[Fit]) -> Fit:
    """What no rule combines, such as the fitted models, is that of the first imputation."""
    count, first = len(fits), fits[0]
    estimates = np.array([fit.mortality for fit in fits])
    gaps = estimates - estimates.mean(axis=0)
    between = (1 + 1 / count) * gaps.T @ gaps / (count - 1)

    def mean(name: str) -> Floats:
        return np.mean([getattr(fit.influence, name) for fit in fits], axis=0)

    within = mean("covariance")
    freedom = count / np.sum([1 / fit.influence.freedom for fit in fits], axis=0).clip(1e-300)
    influence = replace(
        first.influence,
        covariance=within + between,
        freedom=np.minimum(
            freedom,
            pooled_freedom(
                np.diag(within + between), (np.diag(within), freedom), (np.diag(between), count - 1)
            ),
        ),
        between_sites=mean("between_sites"),
        site_errors=None if first.influence.site_errors is None else mean("site_errors"),
    )
    notes: dict[str, Note] = {}
    for note in (note for fit in fits for note in fit.notes):
        # Only the first imputation's remarks, as each would give the same with other numbers.
        if note.at is not None or note.warning or note in first.notes:
            earlier = notes.get(note.text, note)
            at = None if note.at is None or earlier.at is None else note.at | earlier.at
            notes[note.text] = replace(note, at=at)
    return replace(
        first, mortality=estimates.mean(axis=0), influence=influence, notes=tuple(notes.values())
    )
