"""Sets of measures that lie between two others: what is built a period sooner or later, or in parts."""

from collections.abc import Iterator

from feederplan.network.model.measure import in_order
from feederplan.pathway.assets import amounts_of_measures
from feederplan.search.measures.choice import SWITCHING, Choice, Step
from feederplan.search.measures.options import Options


def steps_between(earlier: Choice, later: Choice) -> list[Step]:
    """One for each slot that differs. Switches make sense only together, so they are one step."""
    by_slot: dict[object, Choice] = {}
    for measure in sorted(earlier ^ later, key=in_order):
        (asset,) = amounts_of_measures([measure])
        slot = SWITCHING if asset.is_switching else asset.slot
        by_slot[slot] = by_slot.get(slot, frozenset()) | {measure}
    return [Step(removed=measures & earlier, added=measures & later) for measures in by_slot.values()]


def one_step(start: Choice, toward: Choice) -> Iterator[Choice]:
    return (step.taken_from(start) for step in steps_between(start, toward))


def in_parts(options: Options, earlier: Choice, later: Choice) -> Iterator[Choice]:
    """Step by step, the dearest first and the cheapest first, for a budget that does not allow all at once."""
    steps = sorted(steps_between(earlier, later), key=lambda step: options.investment(step.added).outlay)
    for ordered in (steps, steps[::-1]):
        choice = earlier
        for step in ordered:
            choice = step.taken_from(choice)
            yield choice
