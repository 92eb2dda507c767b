"""Following the recipe, to one table with a row for each patient and one of tracing results."""
