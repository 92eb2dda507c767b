"""What every layer shares: the cohort, results, notes, settings, errors and times."""
