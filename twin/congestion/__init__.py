"""The probability of congestion by season and time of day, after Lee and Hur (2023, IEEE Access 11, section IV)."""
