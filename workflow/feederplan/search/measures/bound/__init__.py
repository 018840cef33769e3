"""A lower bound on the cost of every allowed set of grid measures, with every allowed plan of units.

At any nodal prices, the cost is at least what the demand pays, less the most that units can earn, plus the least that
the links can cost (the Lagrangian of Eq. 28). Each link's least cost is found alone, for each thing that it may become.

    choices     what each link may become, and the capacitor banks; those that cannot beat the plan drop out
    prices      nodal prices from a dispatch, as one pattern for each group of like hours
    trade       what the demand pays and the units earn at those prices
    ranges      the flows and voltages that any of the choices can have
    links       each link's least cost within those ranges; `series` has that of its impedance
    tree        the cheapest choices for all links together, by dynamic programming
    voltage     the same, where the voltage must hold in one hour
    lagrangian  all this at one set of prices
    narrow      drop the choices that cost too much, and branch on the others
    prove       the way in

Any prices give a true bound, and so do any ranges that hold the flows. Better ones only make it tighter.
"""
