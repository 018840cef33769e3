"""The steps from one set of measures to its neighbours."""

import math
from collections.abc import Iterator

from feederplan.network.model.measure import Measure, in_order
from feederplan.search.measures.choice import NONE, Choice, Step
from feederplan.search.measures.options import Options


def steps_from(options: Options, choice: Choice) -> Iterator[Step]:
    """In an order that does not depend on that of a set."""
    yield from _branch_steps(options, choice)
    if "capacitors" in options.catalogue.config.allow:
        yield from _bank_steps(options, choice)
    yield from _exchanges(options, choice)


def _branch_steps(options: Options, choice: Choice) -> Iterator[Step]:
    """Give a link another of its alternatives, or none."""
    for alternatives in options.alternatives:
        present = choice.intersection(alternatives)
        for measure in alternatives:
            if measure not in present:
                yield Step(removed=present, added=frozenset([measure]))
        if present:
            yield Step(removed=present, added=NONE)


def _bank_steps(options: Options, choice: Choice) -> Iterator[Step]:
    """Add a bank; resize, remove or move one; or pass a stage from one bank to another."""
    keys = options.catalogue.config.capacitors
    banks = sorted((each for each in choice if each.technology == "capacitor"), key=in_order)
    stages_of = {bank: round(bank.size / keys.step_kvar) for bank in banks}
    taken_buses = {bank.bus for bank in banks}
    free_buses = [bus for bus in options.bank_buses if bus not in taken_buses]

    def bank_at(bus: int, stages: int) -> Choice:
        return frozenset([Measure("capacitor", bus, None, stages * keys.step_kvar)]) if stages else NONE

    if len(banks) < keys.most_banks:
        # Three sizes are enough to find the bus: later steps resize the bank.
        for stages in sorted({1, math.ceil(keys.most_steps / 4), math.ceil(keys.most_steps / 2)}):
            for bus in free_buses:
                yield Step(removed=NONE, added=bank_at(bus, stages))
    for bank, stages in stages_of.items():
        present = frozenset([bank])
        for other_stages in range(keys.most_steps + 1):
            if other_stages != stages:
                yield Step(removed=present, added=bank_at(bank.bus, other_stages))
        for bus in free_buses:
            yield Step(removed=present, added=bank_at(bus, stages))
        for giver in banks:
            if giver != bank and stages < keys.most_steps:
                resized = bank_at(bank.bus, stages + 1) | bank_at(giver.bus, stages_of[giver] - 1)
                yield Step(removed=present | {giver}, added=resized)


def _exchanges(options: Options, choice: Choice) -> Iterator[Step]:
    """Branch exchange: close an open line, and open another in the loop that this makes."""
    layout = options.layout(choice)
    assert layout is not None
    for number, switch in options.switches.items():
        if number in layout.place_fed_by:
            continue
        loop = layout.links_between(options.links[number].nodes)
        for other in sorted(loop & options.switches.keys()):
            both = frozenset([switch, options.switches[other]])
            yield Step(removed=both & choice, added=both - choice)


def still_applies(options: Options, step: Step, choice: Choice) -> bool:
    """Whether a step from an earlier choice is one from this choice too."""
    if not (step.removed <= choice and step.added.isdisjoint(choice)):
        return False
    after = step.taken_from(choice)
    bank_buses = [each.bus for each in after if each.technology == "capacitor"]
    # A link may have a stronger branch, and besides that a switch or a tap changer.
    link_slots = [(options.link_of[each], each in options.stronger) for each in after if each in options.link_of]
    return (
        len(set(link_slots)) == len(link_slots)
        and len(set(bank_buses)) == len(bank_buses)
        and len(bank_buses) <= options.catalogue.config.capacitors.most_banks
    )


def all_choices(options: Options, most: int) -> list[Choice] | None:
    """None if there are more than `most`."""
    found = [NONE]
    seen = {NONE}
    for choice in found:  # breadth first: the list grows as it is read
        for step in steps_from(options, choice):
            other = step.taken_from(choice)
            if other not in seen and options.layout(other):
                seen.add(other)
                found.append(other)
                if len(found) > most:
                    return None
    return found
