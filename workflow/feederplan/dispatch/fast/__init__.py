"""The compiled lower-level solver."""
