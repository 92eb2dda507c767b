"""Cells as numbers, dates and words, whatever role their column plays."""
