"""From a valid scenario to the twin's inputs and components."""
