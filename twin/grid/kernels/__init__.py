"""The compiled power flow. Only the engine and the dispatch study call it."""
