"""What the reader asks before it trusts its own reading of a file."""
