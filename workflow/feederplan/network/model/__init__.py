"""The feeder and its physics. Nothing here imports pandapower."""
