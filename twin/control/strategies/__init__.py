"""The curtailment strategies, and the steps that they share."""
