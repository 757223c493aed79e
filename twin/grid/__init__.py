"""AC power flow under every single contingency, and its sensitivities."""
