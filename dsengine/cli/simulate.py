"""`dsengine simulate`: the table goes to standard output, and progress to standard error."""

import argparse
from contextlib import nullcontext
from typing import get_args

from dsengine.cli.flags import LIST
from dsengine.cli.output import occasional_progress, print_table
from dsengine.core.cluster import on_dask
from dsengine.core.errors import InputError
from dsengine.core.settings import IntervalKind, Settings
from dsengine.estimation.estimators import DEFAULT_ESTIMATORS
from dsengine.simulation.generators import MODELS
from dsengine.simulation.runs import Simulation, run_simulation
from dsengine.simulation.variants import VARIANTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the cohorts").add_argument
    add("--model", choices=list(MODELS), default="gm1", help="(default: gm1)")
    add("--n", type=int, default=500, metavar="N", help="patients in each (default: 500)")
    add("--replicates", type=int, default=1000, metavar="N", help="(default: 1000)")
    add("--gamma", type=float, metavar="G", help="trace only those lost at most G years")
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add = parser.add_argument_group("the estimates").add_argument
    add("--estimators", **LIST, help=f"of {', '.join(VARIANTS)} (default: de-cox,dr,naive)")
    add("--times", **LIST, help="in years (default: the model's own)")
    add("--epsilon", type=float, metavar="E", help="a fixed step; the paper's is 1e-4")
    add("--alpha", type=float, metavar="A", help="a fixed tilt (default: solved for)")
    add("--level", type=float, default=0.95, metavar="L", help="of the intervals (default: 0.95)")
    add("--interval", choices=get_args(IntervalKind), default="gamma", help="(default: gamma)")
    add("--bootstrap", type=int, default=0, metavar="N", help="intervals from N draws")
    add = parser.add_argument_group("where it runs").add_argument
    add("--workers", type=int, metavar="N", help="processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster that has dsengine installed")


def run(arguments: argparse.Namespace) -> None:
    if arguments.workers is not None and arguments.workers < 1:
        raise InputError(f"--workers must be at least 1, not {arguments.workers}.")
    simulation = Simulation(
        model=arguments.model,
        size=arguments.n,
        replicates=arguments.replicates,
        estimators=tuple(dict.fromkeys(arguments.estimators or DEFAULT_ESTIMATORS)),
        times=tuple(arguments.times) if arguments.times else None,
        gamma=arguments.gamma,
        seed=arguments.seed,
        settings=Settings(
            epsilon=arguments.epsilon,
            alpha=arguments.alpha,
            level=arguments.level,
            interval=arguments.interval,
            bootstrap=arguments.bootstrap,
        ),
    )
    with on_dask(arguments.scheduler) if arguments.scheduler else nullcontext():
        table = run_simulation(simulation, occasional_progress(), arguments.workers or -1)
    print_table(table)
