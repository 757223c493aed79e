"""Forecasting alone: several models over the same period, scored against what was measured."""
