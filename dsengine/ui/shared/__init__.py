"""The state and the widgets that several pages use."""
