"""From the tables that the user gave to one with a row for each patient, and one of tracing."""
