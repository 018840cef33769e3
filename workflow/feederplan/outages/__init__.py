"""What a fault does to a feeder, and what batteries keep running.

tables, sections    the user's tables, and the failures and switchgear that a study works with
by_branch           those in one row for each branch
scheme              those by node, with a plan's switchgear
demand              what the buses draw, with generation and without
grid                the feeder as links that may be switched, and the power flow of any state of them
faults              which device trips, and what is isolated
switchings          the ways to feed what is left over ties
restoration         how far those keep to the emergency limits, hour by hour
indices             how often and how long each bus is without supply
survival, islands   how long batteries carry a load, and the reserve that makes them last
results             what a case's files hold
"""
