"""What to build when, under several futures.

futures/      the loads, plant and prices of any year of any future
tree          the *blocks*, one for each future and period; which of them share decisions; and discounting
assets        a *state*, which is all that is in service in a block; its assets; and their prices
blocks        a block's sample of days, what a state costs on it, and whether that holds on every real hour
propose       states for a block that follow on a given one, by the searches for measures and by cuts
master        the best pathway through the states proposed so far, as a mixed-integer program
search        proposals and the master in turn
comparisons   simpler ways to plan, and planning for the wrong future
replay, due, bound     each future's years on every real hour; when each step becomes due; and the gap
deferral, answer       the result files
"""
