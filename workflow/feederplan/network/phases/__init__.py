"""A feeder phase by phase, for the checks that a balanced equivalent would get wrong.

- The data: `circuit`, which `storing` keeps in `feeder.json`. `whole` shows all its buses as a `Feeder`.
- Its power flow: `flow`. `system` factorises the admittances, `sweep` iterates on the devices' currents by their
  `laws`, and `controls` steps taps and capacitors in between.
- The ways in: `formats/opendss/`, for which `survey` finds the buses; and `attach`, which takes a network
  `from_pandapower`. `following` ties the devices to the study's series.
- The equivalent: `reduced` makes it. `links` gives each branch's balanced values, `merging` chooses the buses that
  stay, and `equivalent` writes pandapower's tables.
- Grid measures: `works`.
"""
