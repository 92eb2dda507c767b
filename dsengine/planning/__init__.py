"""Planning a wave of tracing: how many to seek, and whom."""
