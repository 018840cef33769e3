"""From a pandapower network to the tree that one substation feeds."""
