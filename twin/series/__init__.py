"""Readings on their way to the time grid: checks, resampling, and when each value becomes known."""
