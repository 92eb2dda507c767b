"""A module for each question that a study answers. An answer holds numbers, not wording."""
