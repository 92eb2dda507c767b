"""Reading awkward and large files, each in a process of its own so that its memory can be read."""

import io
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import openpyxl

from benchmarks.measure import in_new_process, national_yardstick, peak_gigabytes, seconds
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.reader import read_cohort
from dsengine.simulation.programme import Programme

SMALL, NATIONAL, VISITS_EACH = 400, 165_000, 6


def files() -> Iterator[str]:
    yield "| File | Seconds | ÷ the plain file | ÷ N | Peak memory (GB) |"
    yield "| --- | --- | --- | --- | --- |"
    for pair in _pairs():
        found = [_timed(content) for _, content in pair]
        for (name, _), own in zip(pair, found, strict=True):
            taken = own["seconds"]
            yield (
                f"| {name} | {taken:.2f} | {taken / found[0]['seconds']:.1f} "
                f"| {taken / national_yardstick():.1f} | {own['gigabytes']:.2f} |"
            )


def _pairs() -> Iterator[list[tuple[str, bytes]]]:
    """A plain file, and the same patients in an awkward one."""
    from tests.intake.spellings import text, workbook
    from tests.intake.test_containers import with_far_cell

    small = {"Data": Programme(sites=4).register(SMALL)}
    xlsx, ods, far = workbook(small), workbook(small, "odf"), io.BytesIO()
    book = openpyxl.load_workbook(io.BytesIO(xlsx))
    book.active["XFD1048576"] = "x"
    book.save(far)
    yield [("xlsx, 400 patients", xlsx), ("with a cell in the far corner", far.getvalue())]
    yield [("ods, 400 patients", ods), ("with a cell in the far corner", with_far_cell(ods))]
    register = Programme(sites=64).register(NATIONAL)
    visits = register.loc[register.index.repeat(VISITS_EACH)]
    share = np.resize(np.linspace(1, 0, VISITS_EACH), len(visits))
    dates = visits["Enrolment date"] + (visits["Last visit"] - visits["Enrolment date"]) * share
    visits = visits.drop(columns="Last visit").assign(**{"Visit date": dates.dt.floor("D")})
    yield [
        ("CSV, 165,000 patients", text(register).encode()),
        ("with a row for each of 990,000 visits", text(visits).encode()),
    ]


def _timed(content: bytes) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "simulated").write_bytes(content)
        return in_new_process(__name__, path)


if __name__ == "__main__":
    data = Path(sys.argv[1]).read_bytes()
    taken = seconds(lambda: read_cohort(data, "simulated", ColumnMapping()), repeats=3)
    print(json.dumps({"seconds": taken, "gigabytes": peak_gigabytes()}))
