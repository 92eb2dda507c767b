"""A hurried user, who takes the first answer wherever there is a likeliest one."""

import dsengine
from validation.layouts import merged


def problems_of(data, **options):
    try:
        dsengine.load(data, **options)
    except dsengine.InputError as error:
        return error.problems
    raise AssertionError("Nothing was asked.")


def hurried(data, rounds=3, **options):
    """The study, or None if it stops at a question, and the options that were given."""
    for _ in range(rounds + 1):
        try:
            return dsengine.load(data, **options), options
        except dsengine.InputError as error:
            for problem in error.problems:
                options = merged(options, problem.answers[0]) if problem.answers else options
    return None, options
