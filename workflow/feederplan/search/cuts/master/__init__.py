"""The first stage: the objective as the cuts know it, and its least value over plans or over spread sizes."""
