"""Figures for print, and what they share with the report: colours, labels and the layout of the feeder."""
