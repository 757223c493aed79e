"""`gridtwin study sweep`: replays over periods and scenario keys, on Dask, compared in one table."""
