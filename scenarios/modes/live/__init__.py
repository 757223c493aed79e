"""The twin in real time, on feeds that are still arriving."""
