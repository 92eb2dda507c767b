"""A hurried user, who takes the first answer wherever there is a likeliest one."""

import dsengine


def merged(old, new):
    if isinstance(new, dict):
        return (old or {}) | {key: merged((old or {}).get(key), each) for key, each in new.items()}
    return list(dict.fromkeys((old or []) + new)) if isinstance(new, list) else new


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
