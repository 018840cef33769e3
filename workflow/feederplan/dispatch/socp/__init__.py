"""The lower level as a second-order cone program: the reference solver, and the model behind the bound."""
