"""What to build when, under several futures.

planner        the way in to the search: each future alone, and then all together
check          the way in to the check of one future

futures/       the loads, plant and prices of any year of any future
tree           the *blocks*, one for each future and period; the *nodes* that share decisions; and discounting
assets         a *state*, which is all that is in service in a block; its assets; and their prices
purchases      when an asset is paid for, and what that is worth today
setting        all of these for one case

sample         the days that stand for a block
breach         whether a state holds on every real hour
blocks         what a state costs on a block's sample, which grows by the days that breach finds
memory         what a killed search need not find again

terms, sites   what a node may add to the state before it, and at what cost
propose        such states, by the searches for measures and by cuts
between        further states, between those of two periods
master         the best pathway through the states proposed so far, as a mixed-integer `program`
search         proposals and the master in turn
comparisons    simpler ways to plan, and planning for the wrong future

replay, due, bound         each year on every real hour; when each step becomes due; and the gap
steps, deferral, answer    the result files
"""
