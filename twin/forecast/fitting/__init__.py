"""The statistics that several models fit."""
