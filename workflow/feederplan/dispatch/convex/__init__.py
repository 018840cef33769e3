"""The lower level as a cone program in cvxpy. `model.py` states it; the other files solve it and read the solution."""
