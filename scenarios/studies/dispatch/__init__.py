"""The dispatch study: from a scenario to schedules, their verdicts and a report."""
