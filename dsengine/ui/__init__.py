"""The dashboard. No other layer imports Streamlit."""
