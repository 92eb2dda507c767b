"""The public Python interface. docs/reference.md describes it."""
