"""What a study can compare: each estimator, and the paper's variants of the deductive ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from dsengine.core.errors import InputError
from dsengine.core.settings import PAPER_EPSILON, Settings
from dsengine.estimation.estimators import ESTIMATORS


@dataclass(frozen=True)
class Variant:
    name: str
    estimator: str
    changes: Mapping[str, Any] = field(default_factory=dict)

    def settings(self, base: Settings) -> Settings:
        return replace(base, **self.changes)


_DEDUCTIVE_VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "fixed-step": ("the paper's fixed step", {"epsilon": PAPER_EPSILON}),
    "wrong-s": ("wrong selection model", {"selection": ()}),
    "alpha0": ("α = 0", {"alpha": 0.0}),
}

VARIANTS = {key: Variant(estimator.name, key) for key, estimator in ESTIMATORS.items()} | {
    f"{key}-{suffix}": Variant(f"{estimator.name}, {label}", key, changes)
    for key, estimator in ESTIMATORS.items()
    if estimator.takes_step_and_tilt and estimator.in_paper
    for suffix, (label, changes) in _DEDUCTIVE_VARIANTS.items()
}


def find_variant(key: str) -> Variant:
    if key not in VARIANTS:
        raise InputError(f'There is no estimator "{key}". Choose from {", ".join(VARIANTS)}.')
    return VARIANTS[key]
