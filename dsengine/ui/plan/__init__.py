"""The parts of the Plan tracing page."""
