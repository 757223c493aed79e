"""The twin against a hidden real grid, which it sees only through meters."""
