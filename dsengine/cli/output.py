"""A command's table goes to standard output, and all else to standard error."""

import sys
import time
from typing import TYPE_CHECKING

import pandas as pd

from dsengine.core.advice import worded
from dsengine.core.progress import Progress
from dsengine.report.text import escape_formulas

if TYPE_CHECKING:  # it is slow to import, and simulations need none
    from dsengine.api.result import Result

SECONDS_BETWEEN_REPORTS = 2


def print_table(table: pd.DataFrame) -> None:
    # A group's name is the user's text, and the output may be opened in a spreadsheet.
    sys.stdout.write(escape_formulas(table).to_csv(index=False, lineterminator="\n"))
    sys.stdout.flush()


def print_result(result: "Result") -> None:
    say(*result.notes, *(result._presentation.remarks if result._presentation else ()))
    print_table(result.table)


def say(*lines: str) -> None:
    for line in lines:
        print(worded(line, "command"), file=sys.stderr)


def occasional_progress() -> Progress:
    last = time.monotonic()

    def report(share: float, doing: str) -> None:
        nonlocal last
        if time.monotonic() - last > SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            say(f"{share:4.0%} {doing}")

    return report
