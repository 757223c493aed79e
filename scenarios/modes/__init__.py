"""The ways to run the twin: replay, rehearsal, live and backtest, and the single check and score."""
