"""The stages of a study, one a file: the config keys that each reads, its function, and the files that it gives.

A function's parameters are named after outputs of earlier stages, and that is the one statement of what it reads.
The reruns, the sharing between variants and `Study` follow from it, and each rule is held to it. A stage imports
inside its function, so that declaring it costs nothing and a job loads only what it uses.
"""
