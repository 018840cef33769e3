"""The result files of a plan's outages."""
