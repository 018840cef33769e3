"""Grid measures in words, and a plan against the measures alone."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from feederplan.config.load import case_of
from feederplan.config.model import Config
from feederplan.network.model.measure import OUTAGE_RESERVE

Content = Mapping[Any, Any]


def wires_case(config: Config) -> str | None:
    """The compared case that chooses grid measures and builds no unit. The baseline is none."""
    for name in config.compare[1:]:
        case = case_of(config, name)
        if case.chooses_measures() and not case.planning.build and not case.controls():
            return name
    return None


def reserve_kwh_of(measures: Sequence[Content]) -> float:
    return sum(each["size"] for each in measures if each["technology"] == OUTAGE_RESERVE)


def measures_in_words(measures: Sequence[Content]) -> list[str]:
    """A phrase for each kind."""
    count = Counter(each["technology"] for each in measures)
    km = sum(each["length_km"] * each["size"] for each in measures if each["length_km"] and each["technology"] != "tie")
    kvar = sum(each["size"] for each in measures if each["technology"] == "capacitor")
    reserve_kwh = reserve_kwh_of(measures)
    transformers = count["transformer"] + count["second_transformer"]
    new_kva = {each["size"] for each in measures if each["technology"] == "transformer"}
    new_size = f" (new size: {min(new_kva):,.0f} kVA)" if len(new_kva) == transformers == 1 else ""
    moved = max(count["open"], count["close"])
    phrases = {
        f"{km:,.{1 if km >= 1 else 2}f} km of new line": km,
        f"more transformer capacity at {_counted(transformers, 'station')}{new_size}": transformers,
        f"voltage control at {_counted(count['tap_changer'], 'station')}": count["tap_changer"],
        f"{kvar:,.0f} kvar of capacitors": kvar,
        _counted(moved, "new open point"): moved,
        _counted(count["tie"], "new tie"): count["tie"],
        f"{count['switch']} {'switch' if count['switch'] == 1 else 'switches'}": count["switch"],
        f"remote control on {_counted(count['remote_control'], 'line')}": count["remote_control"],
        _counted(count["recloser"], "recloser"): count["recloser"],
        f"{reserve_kwh:,.0f} kWh of storage in reserve for outages": reserve_kwh,
    }
    return [phrase for phrase, amount in phrases.items() if amount]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def joined(parts: Sequence[str], before_last: str = " and ") -> str:
    return before_last.join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def against_wires(case: Content, wires: Content, currency: str) -> list[str]:
    """Each is its `year.json` laid over its `summary.json`."""
    own, theirs, dearer = case.get("measures", []), wires["measures"], wires["annual_cost"] - case["annual_cost"]
    alone = f"Grid measures alone ({joined(measures_in_words(theirs))})"
    broken = f", and leave {wires['violation_hours']:,} hours outside limits" * (not wires["feasible"])
    if not theirs:
        sentences = [
            "With no units, no grid measure is needed or pays." if wires["feasible"] else "No grid measure alone helps."
        ]
    elif round(dearer):
        change = f"{abs(dearer):,.0f} {currency} a year {'more' if dearer > 0 else 'less'}"
        sentences = [f"{alone} would cost {change} than this plan{broken}."]
    elif own == theirs and wires["feasible"]:
        sentences = [f"{alone} are the cheapest plan found: no unit lowers the cost."]
    else:
        sentences = [f"{alone} cost the same as this plan{broken}."]
    avoided = _only_in(theirs, own)
    added = _only_in(own, theirs)
    if avoided:
        sentences.append(f"This plan avoids {_with_outlay(avoided, currency)}.")
    if added:
        sentences.append(f"{'It' if avoided else 'This plan'} calls for {_with_outlay(added, currency)}.")
    return sentences


def _only_in(these: Sequence[Content], others: Sequence[Content]) -> list[Content]:
    """A kind of measure on which both spend the same has only moved."""

    def outlay(measures: Sequence[Content], technology: str) -> int:
        return round(sum(each["outlay"] for each in measures if each["technology"] == technology))

    kinds = {each["technology"] for each in these} - {"open", "close"}
    changed = {kind for kind in kinds if outlay(these, kind) != outlay(others, kind)}
    return [each for each in these if each not in others and each["technology"] in changed]


def _with_outlay(measures: Sequence[Content], currency: str) -> str:
    outlay = sum(each["outlay"] for each in measures)
    return f"{joined(measures_in_words(measures))}, at an outlay of {outlay:,.0f} {currency}"
