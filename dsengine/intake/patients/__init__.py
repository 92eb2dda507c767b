"""Each patient's follow-up. Nothing here guesses or asks."""
