"""The forecast models, one a file."""
