"""A net and DataFrames that are given in Python. They become files, so that every reader and check applies to them."""
