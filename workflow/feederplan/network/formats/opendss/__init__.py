"""OpenDSS models.

A script is never handed to the engine as it stands. `script` reads it with `words`, and writes out what `vocabulary`
allows. `engine` runs that in a process of its own, and hands back a `report` of each element. `elements`, `devices`,
`shapes` and `controls` make a circuit of it, which `model` checks against the engine's solution. `read` adds the
balanced equivalent, and `export` writes a plan back.
"""
