"""What `scenarios` and `rehearse` take, checked."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from dsengine.core.advice import option_name
from dsengine.core.cluster import on_dask
from dsengine.core.errors import InputError
from dsengine.selection.rules import Rule
from dsengine.study.answers.rehearsal import REHEARSED_ESTIMATORS, RehearsalAnswer, rehearse
from dsengine.study.keywords import checked_as, checked_keywords, several
from dsengine.study.study import Study

Rules = Mapping[str, Iterable[str] | str]


class _Arguments(TypedDict, total=False):
    number: Annotated[Any, checked_as(tuple[int, ...]), BeforeValidator(several)]
    replicates: int | None
    workers: int | None
    scheduler: str | None


def checked_rules(rules: Rules | None) -> tuple[Rule, ...] | None:
    if rules is None:
        return None
    if not isinstance(rules, Mapping) or not rules:
        raise InputError(
            "Give " + option_name("rules") + " a name and its conditions for each rule, such as "
            '{"low CD4": ["CD4 <= 200"], "everyone": []}.'
        )
    return tuple(
        Rule(str(name), conditions=tuple(several([] if texts is None else texts)))
        for name, texts in rules.items()
    )


def run_rehearsal(
    study: Study, rules: Rules | None, estimators: Sequence[str] | None, **arguments: Any
) -> RehearsalAnswer:
    given = checked_keywords(_Arguments, arguments)
    workers, scheduler = given.pop("workers", None), given.pop("scheduler", None)
    if workers is not None and workers < 1:
        raise InputError(option_name("workers") + f" must be at least 1, not {workers}.")
    study = study.with_choices(rehearsal=replace(study.analysis.rehearsal, **given))
    chosen = checked_rules(rules)
    keys = REHEARSED_ESTIMATORS if estimators is None else estimators
    with on_dask(scheduler) if scheduler else nullcontext():
        return rehearse(study, chosen, keys, study.analysis.times or (), workers or -1)
