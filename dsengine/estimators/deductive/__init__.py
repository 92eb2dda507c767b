"""The paper's deductive estimators, DE.Cox and DE.LN. docs/method.md has the formulas."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from dsengine.arrays import Floats
from dsengine.cohort import Cohort
from dsengine.estimators.deductive import kernel
from dsengine.estimators.deductive.gateaux import Derivatives
from dsengine.estimators.deductive.roots import Search, find_roots
from dsengine.estimators.deductive.support import build_support
from dsengine.estimators.deductive.working_law import Family, WorkingLaw, dropout_law, in_view_law
from dsengine.models.selection import Selection, fit_selection
from dsengine.progress import Progress, silent
from dsengine.result import CannotEstimate, Fit, ModelSummary, Note
from dsengine.settings import Settings

STEP_SHARE = 0.05  # the scaled step is this share of the mass that it perturbs
LARGE_STEP_SHARE = 0.25
PROFILE_POINTS = 21
FAMILIES: dict[str, Family] = {"de-cox": "cox", "de-ln": "lognormal"}


def fit_with_cox(cohort: Cohort, times: Floats, settings: Settings, progress: Progress) -> Fit:
    return _fit(_set_up(cohort, "cox", times, settings), settings, progress)


def fit_with_lognormal(
    cohort: Cohort, times: Floats, settings: Settings, progress: Progress
) -> Fit:
    return _fit(_set_up(cohort, "lognormal", times, settings), settings, progress)


def derivative_profile(
    cohort: Cohort, key: str, time: float, settings: Settings
) -> tuple[Floats, Floats, float | None]:
    """Values of α around 0 and the root, the sum of mortality's derivatives at each, the root."""
    problem = _set_up(cohort, FAMILIES[key], np.array([float(time)]), settings)
    root = float(_solve(problem, silent)[0])
    centre = 0.0 if np.isnan(root) else root
    margin = max(abs(centre) / 2, problem.search.rings[1])
    lowest = max(min(centre, 0) - margin, problem.search.lowest)
    alphas = np.linspace(lowest, max(centre, 0) + margin, PROFILE_POINTS)
    sums = problem.derivatives.means(alphas, silent)[:, 0] * len(cohort)
    return alphas, sums, None if np.isnan(root) else root


@dataclass(frozen=True)
class _Problem:
    times: Floats
    derivatives: Derivatives
    search: Search
    notes: tuple[Note, ...]
    models: tuple[ModelSummary, ...]


def _set_up(cohort: Cohort, family: Family, times: Floats, settings: Settings) -> _Problem:
    selection = fit_selection(cohort, settings.selection)
    laws = dropout_law(cohort, family), in_view_law(cohort, family)
    steps, step_notes = _steps(cohort, selection, settings.epsilon)
    support = build_support(cohort, laws, selection.probability, steps, times)
    # A derivative is a difference of two curves over a small step, which magnifies rounding.
    tolerance = 1e-10 + 1e-15 * support.cell_values[:, 2].max() * np.mean(1 / steps)
    notes = selection.notes + laws[0].notes + laws[1].notes + step_notes
    if cohort.potential is None and family == "cox":
        notes += (Note("Without potential follow-up, α is scaled by the longest time seen."),)
    return _Problem(
        times,
        Derivatives(support, is_cox=family == "cox"),
        _search(laws, family, tolerance),
        notes,
        ((selection.summary,) if selection.summary else ()) + laws[0].models + laws[1].models,
    )


def _steps(
    cohort: Cohort, selection: Selection, epsilon: float | None
) -> tuple[Floats, tuple[Note, ...]]:
    """The mass, in patients, that each perturbation adds: nε / (1 − ε)."""
    size = len(cohort)
    if epsilon is None:
        share = STEP_SHARE * np.where(cohort.traced, selection.probability, 1.0) / size
        return size * share / (1 - share), ()
    step = size * epsilon / (1 - epsilon)
    relative = step / (np.median(selection.probability[cohort.traced]) if cohort.lost.any() else 1)
    text = (
        f"The fixed step ε = {epsilon:g} is large for this cohort ({relative:.2g} times the mass "
        "that it perturbs), so the intervals are too narrow. Use the scaled step."
    )
    return np.full(size, step), (Note(text, warning=True),) if relative > LARGE_STEP_SHARE else ()


def _search(laws: tuple[WorkingLaw, WorkingLaw], family: Family, tolerance: float) -> Search:
    if family == "lognormal":
        sigma = max(law.sigma for law in laws) or 1.0
        return Search((sigma * 2.0 ** np.arange(-4, 4)).tolist(), -np.inf, -np.inf, tolerance)
    tilts = [law.table[kernel.TILT] for law in laws if len(law.times)]
    first, last = (max(max(tilt[end] for tilt in tilts), 1e-12) for end in (0, -1))
    # Below −1/last the tilt cuts off the latest outcomes, and at −1/first all of a group's.
    rings = [0.25, 0.5, 0.95, *2.0 ** np.arange(1, 12)]
    return Search(rings, -0.999 / first, -1 / last, tolerance)


def _solve(problem: _Problem, progress: Progress) -> Floats:
    rounds = count()

    def evaluate(alphas: Floats) -> Floats:
        # The number of rounds is not known ahead, so each fills a share of what is left.
        index = next(rounds)
        return problem.derivatives.means(
            alphas,
            lambda share, _: progress(0.7 * (1 - 0.6 ** (index + share)), "Balancing the models"),
        )

    return find_roots(evaluate, problem.search)


def _fit(problem: _Problem, settings: Settings, progress: Progress) -> Fit:
    if settings.alpha is None:
        alphas = _solve(problem, progress)
    elif settings.alpha < problem.search.lowest:
        raise CannotEstimate(
            f"α = {settings.alpha:g} leaves no outcome possible. Choose a value above "
            f"{problem.search.lowest:.3g}, or let it be solved."
        )
    else:
        alphas = np.full(len(problem.times), float(settings.alpha))
    rootless = np.isnan(alphas)
    mortality, collector = problem.derivatives.at(
        np.nan_to_num(alphas),
        lambda share, _: progress(0.7 + 0.3 * share, "Finding each patient's influence"),
    )
    mortality = np.where(rootless, collector.mean, mortality)
    notes = problem.notes
    if rootless.any():
        text = "No α balances the working models here, so the one-step estimate is given."
        notes += (Note(text, at=rootless),)
    return Fit(mortality, collector.finish(mortality), notes, problem.models, alphas)
