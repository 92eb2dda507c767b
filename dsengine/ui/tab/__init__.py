"""A browser tab: how its data outlast a reload, and how they are saved and forgotten."""
