"""The AC sweep, the stepping of taps and the loading of branches, each written once.

The functions of `equations`, `taps` and `loading` use only plain operators and the functions of `rows`. So they run
as they stand on NumPy (`network/model/flow.py`), and Numba compiles the same text for a day's 24 hours
(`dispatch/fast/jit.py`). Nothing here imports Numba.
"""
