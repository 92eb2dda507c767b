"""How the study was done: what the file suggests, what the user states, and what follows."""
