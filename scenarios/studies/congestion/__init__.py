"""`gridtwin study congestion`: from a scenario's history to its tables and report."""
