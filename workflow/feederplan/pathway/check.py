"""Check one future of a pathway: replay each year, find when each step is due, and bound the units."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from feederplan import progress
from feederplan.clustering.clusters import Membership
from feederplan.pathway.assets import PlanState, state_from
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.bound import block_gap
from feederplan.pathway.due import due
from feederplan.pathway.replay import confirm_in_pandapower, replay_year
from feederplan.pathway.tree import Block


class CheckedFuture(NamedTuple):
    facts: dict[str, Any]
    buses: pd.DataFrame


def check_future(blocks: Blocks, clusters: Membership, search: Mapping[str, Any], future: str) -> CheckedFuture:
    """`search` is the content of `pathway_search.json`."""
    setting = blocks.setting
    tree = setting.tree
    states = {Block(future, period): state_from(state) for period, state in enumerate(search["states"][future])}
    steps = [step for step in search["steps"] if step["future"] == future]
    years: list[dict[str, Any]] = []
    buses = []
    confirmed_hours = 0
    for block, state in states.items():
        replayed = []
        for when in tree.years_of([block]):
            progress.report("year", when.year)
            replayed.append(replay_year(setting, block, when, state))
            years.append(replayed[-1].facts)
            buses.append(replayed[-1].buses.assign(year=when.year))
        confirmed_hours += confirm_in_pandapower(setting, state, replayed)
    facts = {"years": years, "hours_replayed_in_pandapower": confirmed_hours, "due": [], "gap_cost": None}
    if not search.get("is_given"):
        blocks.add_hard_days(future, search["hard_days"][future])
        facts["due"] = _due(blocks, states, steps)
        facts["gap_cost"] = _gap(blocks, clusters, states, steps) if setting.case.planning.build else None
    return CheckedFuture(facts, pd.concat(buses, ignore_index=True))


def _due(blocks: Blocks, states: dict[Block, PlanState], steps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each period that builds or hires anything."""
    found = []
    before = PlanState()
    for block, state in states.items():
        year = blocks.setting.tree.keys.years[block.period]
        if any(step["year"] == year for step in steps):
            found.append({"year": year, **due(blocks, block, before)})
        before = state
    return found


def _gap(
    blocks: Blocks, clusters: Membership, states: dict[Block, PlanState], steps: list[dict[str, Any]]
) -> float | None:
    """As a present cost."""
    tree = blocks.setting.tree
    total = sum(step["present_cost"] for step in steps if step["technology"] in blocks.setting.case.equipment())
    for block, state in states.items():
        progress.report("bound of period", block.period + 1, len(states))
        gap = block_gap(blocks, clusters, block, state)
        if gap is None:
            return None
        total += gap * tree.present_worth(tree.years(block.period))
    return max(total, 0.0)
