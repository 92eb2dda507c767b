"""What each column is, and what its codes mean."""
