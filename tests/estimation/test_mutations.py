from validation.mutations.runner import PROJECT, TESTS, mutated_source
from validation.mutations.table import MUTANTS


def test_every_mutant_still_applies():
    for mutant in MUTANTS:
        mutated_source(mutant)  # raises unless the old text occurs once and the result compiles
        assert mutant.new != mutant.old
        assert (PROJECT / TESTS / mutant.likely).exists()
