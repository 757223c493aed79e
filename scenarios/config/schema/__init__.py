"""The keys of a scenario file. docs/scenario.md is generated from the docstrings here."""
