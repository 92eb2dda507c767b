"""Plants faults in the estimators, and lists any that tests/estimation does not notice."""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from validation.mutations import runner
from validation.mutations.table import MUTANTS, Mutant


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.mutations", description=__doc__)
    parser.add_argument(
        "words", nargs="*", help="only mutants whose file or description has one (default: all)"
    )
    words = parser.parse_args().words or [""]
    mutants = [mutant for mutant in MUTANTS if any(word in _name(mutant) for word in words)]
    if not mutants:
        parser.error("no mutant matches")
    for mutant in mutants:
        runner.mutated_source(mutant)  # a stale table fails before the long run

    start = time.monotonic()
    with TemporaryDirectory() as folder:
        outcomes = _try_all(mutants, Path(folder))
    for mutant, outcome in zip(mutants, outcomes, strict=True):
        if outcome.verdict != "caught":
            print(f"{outcome.verdict.upper()} {_name(mutant)}\n  - {mutant.old}\n  + {mutant.new}")
    counts = Counter(outcome.verdict for outcome in outcomes)
    print(
        f"Of {len(mutants)}: {counts['caught']} caught, {counts['survived']} survived, "
        f"{counts['invalid']} invalid, in {time.monotonic() - start:.0f} s."
    )
    sys.exit(0 if counts["caught"] == len(mutants) else 1)


def _try_all(mutants: list[Mutant], folder: Path) -> list[runner.Outcome]:
    runner.copy_project(folder)
    # A test that fails anyway would seem to catch everything.
    unchanged = runner.run_tests(folder, runner.files_to_run(folder))
    if unchanged.verdict != "survived":
        sys.exit(f"The tests fail without any change: {unchanged.detail}")
    outcomes = []
    for number, mutant in enumerate(mutants, 1):
        outcome = runner.try_mutant(mutant, folder, runner.files_to_run(folder, mutant.likely))
        line = f"{number}/{len(mutants)} {_name(mutant)}: {outcome.verdict} {outcome.detail}"
        print(line, file=sys.stderr, flush=True)
        outcomes.append(outcome)
    return outcomes


def _name(mutant: Mutant) -> str:
    return f"{mutant.file}: {mutant.breaks}"


if __name__ == "__main__":
    main()
