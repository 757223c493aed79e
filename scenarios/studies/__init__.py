"""The planning studies: congestion risk, dispatch and sweeps."""
