"""The study's calendar: which day of each series goes with which day of the others."""
