"""What a study would have found under another rule for whom to trace."""
