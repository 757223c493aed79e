"""How good forecasts and curtailments are."""
