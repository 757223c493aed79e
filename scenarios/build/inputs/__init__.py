"""From a scenario's grid and feeds to the arrays that the twin runs on."""
