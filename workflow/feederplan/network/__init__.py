"""From the user's network to a radial feeder."""
