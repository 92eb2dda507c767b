"""`dsengine estimate`: the table goes to standard output, and all else to standard error."""

import argparse
import sys
import time

from dsengine.cli.flags import add_analysis_flags, add_file_flags, add_reader_flags, options_from
from dsengine.core.progress import Progress

SECONDS_BETWEEN_REPORTS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "dsengine estimate FILE [options]"
    parser.add_argument("file", metavar="FILE", help="one row for each patient")
    add_analysis_flags(parser)
    add_reader_flags(parser)
    add_file_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from dsengine import api
    from dsengine.intake.summary import describe

    analysis = api.choose(arguments.analysis, options_from(arguments))
    reading = api.read(arguments.file, analysis.mapping, arguments.tracing)
    _say(*describe(reading))
    result = api.run(reading.require_cohort(), analysis, occasional_progress())
    _say(*result.notes)
    for curve in result._curves:
        _say(*(f"{curve.estimator}: {note.text}" for note in curve.notes))
    sys.stdout.write(result.table.to_csv(index=False, lineterminator="\n"))
    sys.stdout.flush()
    return 0


def _say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def occasional_progress() -> Progress:
    last = time.monotonic()

    def report(share: float, doing: str) -> None:
        nonlocal last
        if time.monotonic() - last > SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            _say(f"{share:4.0%} {doing}")

    return report
