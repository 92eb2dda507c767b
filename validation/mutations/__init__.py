"""Breaks the estimators one part at a time, to see that a test fails."""
