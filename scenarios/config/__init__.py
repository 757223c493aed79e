"""The scenario file: its schema, how it is loaded, and the job that a command makes of it."""
