"""From a year of real days to a few typical ones."""
