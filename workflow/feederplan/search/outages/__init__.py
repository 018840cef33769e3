"""Measures against outages: wires that hold the back-feed, switchgear that pays, and the reserves of islands."""
