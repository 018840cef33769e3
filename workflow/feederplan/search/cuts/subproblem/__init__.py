"""The second stage: dispatch given sizes, and turn the duals into cuts. `solve.py` is the way in."""
