"""The parts of the Selection criteria page."""
