"""The runs behind docs/validation.md."""
