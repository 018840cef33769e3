"""The upper level: which plan to build, and how much better any plan could be."""
