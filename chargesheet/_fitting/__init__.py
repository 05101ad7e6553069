"""From measured curves to a process: what the fits of all kinds share."""
