"""Each patient's follow-up and covariates, from the columns that have roles."""
