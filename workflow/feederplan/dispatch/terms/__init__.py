"""What ties days together becomes terms for each day alone: caps on its import, and a price on its reservoirs' wear.

Both are found by dispatching the days under trial values.
"""
