"""Figures, tables and documents. Nothing here needs the dashboard."""
