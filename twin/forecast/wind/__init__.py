"""Wind speeds and power curves."""
