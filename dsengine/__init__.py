"""Mortality of a cohort whose dropouts were traced by double sampling."""
