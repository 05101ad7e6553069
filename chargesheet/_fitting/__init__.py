"""From measured C–V curves to a process."""
