"""What bootstrap.py needs to install dsengine. It uses only the standard library."""
