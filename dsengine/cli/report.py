"""`dsengine report`: writes the report to a file."""

import argparse

from dsengine.api.loaded_study import LoadedStudy
from dsengine.cli.flags import add_study_flags, read_named_files
from dsengine.cli.output import occasional_progress, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="FILE", help="ending in .html or .xlsx")
    add_study_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    inputs = read_named_files(arguments)
    study = LoadedStudy(inputs, occasional_progress())
    say(*(note.text for note in inputs.reading.require_cohort().all_notes))
    say(f"Wrote {study.report(arguments.out)}.")
