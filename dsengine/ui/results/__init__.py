"""The controls of the pages on sites, rates, risk factors and Table 1."""
