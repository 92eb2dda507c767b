"""Checks the Plan tracing page's predictions against simulated tracing studies."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags, Floats
from dsengine.core.cohort import Cohort, build_cohort
from dsengine.core.parallel import run_seeded
from dsengine.core.progress import silent
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.planning.choices import PLANNED_ESTIMATORS, PlanChoices, Strategy
from dsengine.planning.draw import draw
from dsengine.planning.planner import Planner
from dsengine.simulation.generators import EXAMPLE_SIZE, MODELS, true_mortality

TIME = 1.0
NUMBER = 200
NOT_FOUND = 0.25
CLOSE = 0.15  # the table counts the plans that predict the SD this well
SEED = 0
RESAMPLES = 500  # of the replicates, for Monte Carlo errors
CHOICES = PlanChoices(
    time=TIME, question="number", number=NUMBER, not_found=NOT_FOUND, strata=("cd4",), recent=1.0
)
STRATEGIES: dict[Strategy, str] = {"random": "random", "neyman": "Neyman", "recent": "recent only"}


def complete_cohort(random: np.random.Generator) -> tuple[Cohort, Floats]:
    """A cohort with every dropout's outcome, and the model's own chance of tracing each."""
    people = MODELS["clinic"].draw(random, EXAMPLE_SIZE)
    time = np.minimum(people.death, people.potential)
    lost = people.dropout < time
    cohort = build_cohort(
        lost=lost,
        traced=lost,
        time=time,
        event=(people.death <= people.potential).astype(float),
        dropout_time=people.dropout,
        potential=people.potential,
        ids=np.arange(EXAMPLE_SIZE).astype(str),
        covariates=pd.DataFrame({**people.covariates, "l": np.where(lost, people.dropout, np.nan)}),
        baseline=tuple(people.covariates),
        at_dropout=("l",),
    )
    return cohort, people.tracing_chance


def after_tracing(
    complete: Cohort, sought: Flags, found: Flags, probability: Floats | None = None
) -> Cohort:
    return replace(
        complete.withhold(~(sought & found)),
        not_found=sought & ~found,
        withheld=np.zeros(len(complete), dtype=bool),
        probability=probability,
    )


def dropout_mortality() -> float:
    """The share of those lost by TIME who are dead by then."""
    people = MODELS["clinic"].draw(np.random.default_rng(SEED), 1_000_000)
    lost = people.dropout < np.minimum(people.death, people.potential).clip(max=TIME)
    return float((people.death[lost] <= TIME).mean())


def replicate(
    assumed: float, strategies: tuple[Strategy, ...], seed: np.random.SeedSequence
) -> list[dict[str, object]]:
    """Plan, draw, trace and estimate in one cohort, for each wave, estimator and selection."""
    random = np.random.default_rng(seed)
    complete, usual_chance = complete_cohort(random)
    findable = random.random(EXAMPLE_SIZE) >= NOT_FOUND
    earlier = complete.lost & (random.random(EXAMPLE_SIZE) < usual_chance)
    waves = {
        "first": (after_tracing(complete, np.zeros_like(earlier), findable), assumed),
        "second": (after_tracing(complete, earlier, earlier), None),
    }
    rows: list[dict[str, object]] = []
    for estimator in PLANNED_ESTIMATORS:
        all_found = estimate_curve(complete, estimator, [TIME], Settings()).mortality[0]
        for wave, (cohort, mortality) in waves.items():
            choices = replace(CHOICES, estimator=estimator, assumed_mortality=mortality)
            planner = Planner(cohort, choices, Settings())
            for strategy in strategies:
                plan = planner.answer(strategy)
                sought = cohort.traced | draw(planner, plan, int(random.integers(2**32)))
                probability = np.full(EXAMPLE_SIZE, np.nan)
                probability[cohort.lost] = plan.overall
                known = None if plan.unreachable else probability
                traced = after_tracing(complete, sought, findable | cohort.traced, known)
                curve = estimate_curve(traced, estimator, [TIME], Settings())
                rows.append(
                    {"wave": wave, "estimator": estimator, "strategy": strategy}
                    | {"predicted": plan.se, "all_found": all_found, "lost": cohort.counts.lost}
                    | {"mortality": curve.mortality[0], "se": curve.se[0]}
                    | {"lower": curve.lower[0], "upper": curve.upper[0]}
                )
    return rows


def simulate(
    replicates: int, strategies: tuple[Strategy, ...] = tuple(STRATEGIES), workers: int = -1
) -> pd.DataFrame:
    work = partial(replicate, dropout_mortality(), strategies)
    studies = run_seeded(work, replicates, SEED, "Cohort", silent, workers)
    return pd.DataFrame([row for study in studies for row in study])


def accuracy(studies: pd.DataFrame) -> pd.DataFrame:
    """A row for each wave, estimator and selection. Proportions throughout."""
    truth = true_mortality("clinic", np.array([TIME]))[0]
    rows = {}
    for key, runs in studies.groupby(["wave", "estimator", "strategy"], sort=False):
        sd = runs["mortality"].std()
        rows[key] = {
            "predicted": runs["predicted"].mean(),
            "sd": sd,
            "error": runs["predicted"].mean() / sd - 1,
            "close": ((runs["predicted"] / sd - 1).abs() <= CLOSE).mean(),
            "se": runs["se"].mean(),
            "bias": runs["mortality"].mean() - truth,
            "coverage": ((runs["lower"] <= truth) & (truth <= runs["upper"])).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").sort_index(
        level=[0, 1], sort_remaining=False
    )


def saving(studies: pd.DataFrame, estimator: str) -> tuple[float, float, float]:
    """In the first wave: Neyman's share of random selection's tracing variance, the share of
    searches that it saves, and the Monte Carlo error of that.
    """
    runs = studies[(studies["wave"] == "first") & (studies["estimator"] == estimator)]
    errors = (runs["mortality"] - runs["all_found"]) ** 2
    random, neyman = (errors[runs["strategy"] == key].to_numpy() for key in ("random", "neyman"))
    everyone = runs["lost"].mean() / (1 - NOT_FOUND)

    def saved(cohorts: np.ndarray) -> float:
        # Random selection's tracing variance is proportional to 1/π − 1.
        ratio = neyman[cohorts].mean() / random[cohorts].mean()
        return 1 - NUMBER * (1 + ratio * (everyone / NUMBER - 1)) / everyone

    resampled = np.random.default_rng(SEED).integers(len(random), size=(RESAMPLES, len(random)))
    error = float(np.std([saved(cohorts) for cohorts in resampled]))
    return neyman.mean() / random.mean(), saved(np.arange(len(random))), error


def section(replicates: int = 1000) -> str:
    studies = simulate(replicates)
    table = accuracy(studies)
    accuracy_rows = "\n".join(
        f"| {wave} | `{estimator}` | {STRATEGIES[strategy]} | {100 * row.predicted:.2f} "
        f"| {100 * row.sd:.2f} | {row.error:+z.0%} | {row.close:.0%} | {100 * row.se:.2f} "
        f"| {100 * row.bias:+z.2f} | {row.coverage:.1%} |"
        for (wave, estimator, strategy), row in table.iterrows()
    ).replace("| -", "| −")
    savings = {estimator: saving(studies, estimator) for estimator in PLANNED_ESTIMATORS}
    saving_rows = "\n".join(
        f"| `{estimator}` | {ratio:.2f} | {NUMBER / (1 - saved):.0f} | {saved:.0%} ± {error:.0%} |"
        for estimator, (ratio, saved, error) in savings.items()
    )
    return f"""## Planning a wave of tracing

The mean standard error that the Plan tracing page predicts differs from the actual SD by at most
{table["error"].abs().max():.0%}.

The test uses {replicates:,} `clinic` cohorts of {EXAMPLE_SIZE:,} patients. In each cohort, the \
page's code draws
{NUMBER} dropouts to seek, for mortality at {TIME:g} year. A random {NOT_FOUND:.0%} of them are \
not found. Mortality is
then estimated with the selection probabilities of the list. The plan has four groups of time to
dropout, and splits each group at the median CD4 count. Costs are equal, and the smallest chance of
selection has its default value. "Recent only" uses a limit γ of {CHOICES.recent:g} year.

- **First wave:** nobody has been traced yet. The plan assumes that {dropout_mortality():.0%} of \
dropouts died, which is the
  true value. So these rows test the formula, and not the user's guess.
- **Second wave:** 14% of dropouts have been traced, as usual in `clinic`. The plan learns from them
  how many dropouts died, and fits their selection probabilities.

"Plans within {CLOSE:.0%}" is the share of cohorts whose own predicted SE is within {CLOSE:.0%} \
of the actual SD.
The estimate failed in {studies["mortality"].isna().sum()} of {len(studies):,} studies.

| Wave | Estimator | Selection | Predicted SE | Actual SD | Difference | Plans within {CLOSE:.0%} \
| Mean SE | Bias | Coverage |
| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |
{accuracy_rows}

In a first wave, "recent only" gives the other dropouts no chance of being traced. The analysis then
uses a fitted selection model, and nothing protects it from bias.

### What Neyman allocation saves

This table is for the first wave. The *tracing variance* is the mean squared difference between the
estimate and the estimate with every dropout found. Under simple random selection it is proportional
to 1/π − 1. This formula gives the number of dropouts that random selection must seek to be as
precise as {NUMBER} under Neyman allocation.

| Estimator | Tracing variance, Neyman ÷ random | Number to seek at random \
| Searches saved ± Monte Carlo error |
| --- | --- | --- | --- |
{saving_rows}
"""
