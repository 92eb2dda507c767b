"""What `dsengine plan` adds to the other questions: its flags, and the lists that it writes."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from dsengine.api.files import path_to_write, write_bytes
from dsengine.api.loaded_study import LoadedStudy
from dsengine.api.result import PlanResult
from dsengine.cli.flags import CONDITIONS, LIST, SWITCH
from dsengine.cli.output import say
from dsengine.core.errors import InputError
from dsengine.planning.choices import PLANNED_ESTIMATORS, SiteAllocation, Strategy
from dsengine.report.text import csv_bytes

# The plan has its own time, estimator, limit and seed, and makes no estimate to adjust.
IDLE_FLAGS = (
    "--estimators",
    "--times",
    "--gamma",
    "--epsilon",
    "--alpha",
    "--bootstrap",
    "--isotonic",
    "--seed",
)


def add_flags(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """Returns those that are keywords of `plan`."""
    keywords = add_keywords(parser)
    add = parser.add_argument_group("the lists, which hold patient IDs").add_argument
    add("--out", metavar="CSV", help="write the tracing file, with a row for every dropout")
    add("--short-list", metavar="CSV", help="write only the patients to seek")
    add("--field-lists", metavar="XLSX", help="write those, with a sheet for each site")
    add("--again-list", metavar="CSV", help="write those found alive early, to seek again")
    keywords.append(add("--again", type=int, metavar="N", help="how many of those (default: half)"))
    return keywords


def add_keywords(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    add = parser.add_argument_group("the plan (give one of the first three)").add_argument
    share: dict[str, Any] = {"type": float, "metavar": "SHARE"}
    return [
        add("--margin", **share, help="half the width of the interval wanted (default: 0.02)"),
        add("--number", type=int, metavar="N", help="dropouts that can be sought"),
        add("--cost", type=float, metavar="C", help="the budget"),
        add("--time", type=float, metavar="T", help="of the mortality to measure"),
        add("--estimator", choices=PLANNED_ESTIMATORS, help="that you will report (default: dr)"),
        add("--not-found", **share, help="of those sought (default: as so far, or 0.23)"),
        add("--assumed-mortality", **share, help="among dropouts (default: from the traced)"),
        add("--recent", type=float, metavar="G", help="recent means lost for at most G"),
        add("--rule", **CONDITIONS, help='that those to seek must meet, as "CD4 <= 200"'),
        add("--time-groups", type=int, metavar="N", help="groups of dropout time (default: 3)"),
        add("--strata", **LIST, help="covariates that also group the dropouts"),
        add("--by-site", choices=get_args(SiteAllocation), help="how to share the searches out"),
        add(
            "--costs",
            action="append",
            metavar="GROUP=COST",
            help="of one search in a group, or at a stage",
        ),
        add("--floor", **share, help="the smallest chance of selection"),
        add("--floor-for-older", **SWITCH, help="older dropouts keep that chance"),
        add("--strategy", choices=get_args(Strategy), help="of the lists (default: neyman)"),
        add("--seed", type=int, metavar="N", help="of the lists (default: 0)"),
    ]


def with_costs(keywords: dict[str, Any]) -> dict[str, Any]:
    return keywords | {"costs": keywords["costs"] and dict(map(_cost, keywords["costs"]))}


def run(
    study: LoadedStudy,
    keywords: dict[str, Any],
    arguments: argparse.Namespace,
    inputs: Sequence[Path],
) -> PlanResult:
    wanted = (
        (arguments.out, PlanResult.tracing_file),
        (arguments.short_list, PlanResult.patients_to_seek),
        (arguments.again_list, PlanResult.patients_to_seek_again),
    )
    lists = [(_csv_path(name, inputs), make) for name, make in wanted if name is not None]
    if len({path.resolve() for path, _ in lists}) < len(lists):
        raise InputError("Give --out, --short-list and --again-list different names.")
    result = study.plan(**with_costs(keywords))
    for path, make in lists:
        write_bytes(path, csv_bytes(make(result)))
        say(f"Wrote {path}.")
    if arguments.field_lists is not None:
        say(f"Wrote {result.write_field_lists(arguments.field_lists)}.")
    return result


def _csv_path(name: str, inputs: Sequence[Path]) -> Path:
    path = path_to_write(name, inputs)
    if path.suffix.lower() != ".csv":
        raise InputError(
            f'A list is a CSV file, so its name must end in .csv, and "{name}" does not.'
        )
    return path


def _cost(text: str) -> tuple[str, str]:
    group, equals, cost = text.rpartition("=")
    if not equals:
        raise InputError(f'Write --costs as GROUP=COST, not "{text}".')
    return group.strip(), cost.strip()
