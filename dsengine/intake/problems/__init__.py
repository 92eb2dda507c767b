"""What the reader has to say. The sentences are all in this folder's .toml files."""
