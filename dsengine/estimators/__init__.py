"""The table of estimators. Each is imported when it is first used."""

from dataclasses import dataclass
from importlib import import_module

from dsengine.arrays import Floats
from dsengine.cohort import Cohort
from dsengine.errors import InputError
from dsengine.progress import Progress, silent
from dsengine.result import CannotEstimate, Fit
from dsengine.settings import Settings


@dataclass(frozen=True)
class Estimator:
    key: str
    name: str
    function: str  # "module.name" in this package, with the signature of `fit`
    guidance: str
    corrected: bool = True  # it lets the traced stand for all dropouts

    def fit(
        self, cohort: Cohort, times: Floats, settings: Settings, progress: Progress = silent
    ) -> Fit:
        """Mortality at `times`, which are sorted and distinct."""
        if self.corrected and cohort.lost.any() and not cohort.traced.any():
            whom = "No traced patient remains" if cohort.withheld.any() else "Nobody was traced"
            raise CannotEstimate(
                f"{whom}, so nothing is known about deaths among the lost and {self.name} "
                "cannot run. It needs the outcomes of some dropouts."
            )
        module, name = self.function.split(".")
        function = getattr(import_module(f"{__name__}.{module}"), name)
        return function(cohort, times, settings, progress)


ESTIMATORS = {
    estimator.key: estimator
    for estimator in (
        Estimator(
            "de-cox",
            "Deductive (Cox)",
            "deductive.fit_with_cox",
            "The paper's main estimator. With continuous covariates it can run a point or more "
            "low, with a narrow interval, so read it beside the doubly robust one.",
        ),
        Estimator(
            "de-ln",
            "Deductive (log-normal)",
            "deductive.fit_with_lognormal",
            "The paper's second estimator: a check that the answer does not hang on the Cox model.",
        ),
        Estimator(
            "dr",
            "Doubly robust",
            "doubly_robust.fit",
            "The one to report: little bias and sound intervals in our simulations, even when "
            "length of follow-up depends on the covariates.",
        ),
        Estimator(
            "km-w",
            "Weighted Kaplan-Meier",
            "kaplan_meier.fit_weighted",
            "The field's usual choice. Sound unless the mix of patients changed over time.",
        ),
        Estimator(
            "km-s",
            "Stratified Kaplan-Meier",
            "stratified.fit",
            "Simple, and uses no covariates. Trust it only if the traced are a simple random "
            "sample of the lost.",
        ),
        Estimator(
            "par",
            "Parametric",
            "parametric.fit",
            "A reconstruction of a log-normal model. Precise if that shape holds, biased if not.",
        ),
        Estimator(
            "km-c",
            "Known outcomes only",
            "kaplan_meier.fit_complete_cases",
            "Biased, often far too low: it leaves out the untraced. For comparison only.",
            corrected=False,
        ),
        Estimator(
            "naive",
            "Clinic records only",
            "kaplan_meier.fit_clinic_records",
            "Biased, usually far too low: what the records show without tracing.",
            corrected=False,
        ),
    )
}


def find_estimator(key: str) -> Estimator:
    if key not in ESTIMATORS:
        raise InputError(f'There is no estimator "{key}". Choose from {", ".join(ESTIMATORS)}.')
    return ESTIMATORS[key]
