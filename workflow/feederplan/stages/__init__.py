"""The stages of a study, one a file: what each reads, what it writes, and its function.

Snakemake's rules, the reruns, the sharing between variants and `Study` all follow from these declarations. A stage
imports inside its function, so that declaring it costs nothing and a job loads only what it uses.
"""
