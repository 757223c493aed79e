"""AC N-1 in gridtwin and in other solvers, on the same problem."""
