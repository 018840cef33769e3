"""Settings for outages that cannot work, or that have no effect."""

from collections.abc import Sequence

from feederplan.config.case import Case
from feederplan.config.measures import AGAINST_OUTAGES
from feederplan.config.outages import OF_THE_GRID
from feederplan.errors import InputError, listing


def require_shared_grid(case: Case, config: Case, name: str) -> None:
    if case.outages.is_studied() != config.outages.is_studied():
        raise InputError(f"cases.{name}.outages: all cases study outages, or none. Set outages.enabled outside cases.")
    for key in OF_THE_GRID:
        if getattr(case.outages, key) != getattr(config.outages, key):
            raise InputError(f"cases.{name}.outages.{key}: all cases share it. Set it outside cases.")


def require_workable(case: Case, who: str) -> None:
    """`who` starts a message."""
    outages = case.outages
    kinds = AGAINST_OUTAGES.intersection(case.measures.allow)
    by_price = kinds - {"ties"} if case.backfeed_to_hold() else kinds
    if by_price and not case.lost_load_to_weigh():
        raise InputError(
            f"{who} allows {listing(sorted(by_price))}, which only lost load can pay for. "
            "Set outages.lost_load_price, or take that out of measures.allow."
        )
    if "ties" in kinds and not outages.ties:
        raise InputError(f"{who} allows ties. List the candidates in outages.ties, each as {{from_bus, to_bus, km}}.")
    if case.backfeed_to_hold() and case.operation.limits != "held":
        raise InputError(f"{who} has outages.backfeed: held, so set operation.limits to held too.")


def outage_slips(cases: Sequence[Case], has_pathway: bool) -> list[str]:
    studied = [case for case in cases if case.outages.is_studied()]
    allowed = {kind for case in studied for kind in case.measures.allow}
    has_reserve = any(case.islands_with_reserve() for case in studied)
    warnings = []
    if any(case.outages.ties for case in studied) and "ties" not in allowed:
        warnings.append(
            "outages.ties has no effect, since no compared case has ties in measures.allow. "
            "It lists what a search may choose; a tie in a given plan needs no entry."
        )
    if any(case.outages.backfeed == "held" for case in studied) and not any(map(Case.backfeed_to_hold, studied)):
        warnings.append("The back-feed is only checked: grid measures hold it, and measures.allow is empty.")
    if any(island.hours for case in studied for island in case.outages.islands.values()) and not has_reserve:
        warnings.append("No island gets a reserve for its hours, since no compared case has storage in planning.build.")
    if has_pathway and (has_reserve or any(case.outages.lost_load_price for case in studied)):
        warnings.append(
            "Of outages, the pathway takes only the back-feed into account. Lost load, switchgear and reserves are in "
            "the plan for its first year alone."
        )
    return warnings
