"""Whom to trace: selection criteria, pseudo data sets and planning."""
