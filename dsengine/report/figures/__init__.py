"""Plotly figures of results, and their export as files."""
