"""Hourly wind, PV and load from the user's files."""
