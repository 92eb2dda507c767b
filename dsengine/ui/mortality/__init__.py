"""The parts of the Mortality page."""
