"""Siting and sizing of wind, PV and storage on a distribution feeder."""
