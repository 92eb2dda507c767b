"""Regression fits that the estimators share."""
