"""A cohort with the user's choices, which answers every question."""
