"""A rehearsal of 6 rules × 200 studies × 2 estimators, against a Cox fit of its own cohort."""

import json
import sys
import time
from collections.abc import Iterator
from multiprocessing import active_children

from benchmarks.measure import (
    NATIONAL_SIZE,
    cox_fit,
    in_new_process,
    national_register,
    peak_gigabytes,
    seconds,
)
from dsengine.planning.choices import RehearsalChoices
from dsengine.selection.rules import Rule
from dsengine.simulation.programme import read_register
from dsengine.study.analysis import Analysis
from dsengine.study.answers.rehearsal import rehearse
from dsengine.study.study import Study

CONDITIONS = ("CD4 <= 200", "Sex = Male", "l <= 180 days", "absence <= 1.5", "absence <= 1")
STUDIES = 200
RULES = [Rule("everyone"), *(Rule(conditions=(text,)) for text in CONDITIONS)]


def timings() -> Iterator[str]:
    yield "| Patients | Seconds | One Cox fit (s) | Cox fits | First results (s) | Memory (GB) |"
    yield "| --- | --- | --- | --- | --- | --- |"
    for size, studies in ((6000, STUDIES), (NATIONAL_SIZE, 31)):
        own = in_new_process(__name__, size, studies)
        yield (
            f"| {size:,} | {own['seconds']:.0f} | {own['yard']:.2f} "
            f"| {own['seconds'] / own['yard']:.0f} | {own['first']:.1f} | {own['gigabytes']:.1f} |"
        )


def _measure(size: int, studies: int) -> dict[str, float]:
    """The time includes starting the workers, and the memory is that of all the processes.

    With fewer studies, the time is scaled up to 200 from the pace after the first.
    """
    cohort = read_register(national_register(size))
    study = Study(cohort, Analysis(rehearsal=RehearsalChoices((cohort.counts.traced,), studies)))
    study.curve("dr", [1])  # imports and compiles what it needs
    fit, moments = cox_fit(cohort), []
    before, start = seconds(fit), time.perf_counter()
    rehearse(study, RULES, so_far=lambda _: moments.append(time.perf_counter() - start))
    return {
        "seconds": moments[0] + (moments[-1] - moments[0]) * (STUDIES - 1) / (studies - 1),
        "first": moments[0],
        "gigabytes": peak_gigabytes() + sum(peak_gigabytes(each.pid) for each in active_children()),
        "yard": (before + seconds(fit)) / 2,
    }


if __name__ == "__main__":
    print(json.dumps(_measure(*map(int, sys.argv[1:]))))
