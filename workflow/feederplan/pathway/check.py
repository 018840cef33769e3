"""Check one future of a pathway: replay each year, find when each step is due, and bound the units."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from feederplan import progress
from feederplan.check.outages.answer import assess
from feederplan.clustering.clusters import Membership
from feederplan.network.measures.reinforce import reinforced
from feederplan.outages.demand import demand_of
from feederplan.pathway.assets import PlanState, state_from
from feederplan.pathway.backfeed import hardest_years
from feederplan.pathway.blocks import Blocks
from feederplan.pathway.bound import block_gap
from feederplan.pathway.due import due
from feederplan.pathway.replay import confirm_in_pandapower, replay_year
from feederplan.pathway.setting import Setting
from feederplan.pathway.tree import Block, When


class CheckedFuture(NamedTuple):
    facts: dict[str, Any]
    buses: pd.DataFrame


def check_future(
    blocks: Blocks, clusters: Membership, search: Mapping[str, Any], future: str, sections: pd.DataFrame | None = None
) -> CheckedFuture:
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
        limited = _limited_backfeeds(setting, block, state, sections)
        for when in tree.years_of([block]):
            progress.report("year", when.year)
            replayed.append(replay_year(setting, block, when, state))
            years.append(replayed[-1].facts | limited.get(when, {}))
            buses.append(replayed[-1].buses.assign(year=when.year))
        confirmed_hours += confirm_in_pandapower(setting, state, replayed)
    facts = {"years": years, "hours_replayed_in_pandapower": confirmed_hours, "due": [], "gap_cost": None}
    if not search.get("is_given"):
        blocks.add_hard_days(future, search["hard_days"][future])
        facts["due"] = _due(blocks, states, steps)
        facts["gap_cost"] = _gap(blocks, clusters, states, steps) if setting.case.planning.build else None
    return CheckedFuture(facts, pd.concat(buses, ignore_index=True))


def _limited_backfeeds(
    setting: Setting, block: Block, state: PlanState, sections: pd.DataFrame | None
) -> dict[When, dict[str, int]]:
    """If outages are studied: the faults whose back-feed meets a limit in the hardest years, with no unit running."""
    case = setting.case
    keys = case.studied_outages()
    if keys is None or sections is None:
        return {}
    network = reinforced(setting.options.catalogue, state.choice, case.network)
    found = {}
    for when in hardest_years(setting.tree, setting.futures, block):
        feeder, _, days = setting.problem(state, setting.futures.feeder, setting.futures.days(when))
        outcomes = assess(network, case, keys, sections, demand_of(feeder, days)).outcomes
        found[when] = {"limited_backfeeds": sum(bool(each.by_hand.limited_share) for each in outcomes)}
    return found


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
