"""A feeder phase by phase, for the checks that a balanced equivalent would get wrong.

`circuit` is the data, and `storing` keeps it in `feeder.json`. `flow` solves it: `system` factorises the admittances,
`sweep` iterates on the devices' currents by their `laws`, and `controls` steps taps and capacitors in between.
`survey` finds a circuit's buses, `merging` chooses those that the search keeps, and `equivalent` makes a balanced
network of them. `whole` shows all buses as a `Feeder`, and `works` makes grid measures to the circuit.
"""
