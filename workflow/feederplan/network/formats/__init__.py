"""Read each kind of network file into a pandapower network."""
