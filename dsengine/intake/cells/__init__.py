"""The cells of the columns that have roles, as meanings, numbers and dates."""
