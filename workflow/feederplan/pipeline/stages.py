"""For each stage, the part of the config that it reads and the stages that it builds on.

A stage is given these settings and no others. They are its Snakemake `params`, so it reruns when they change, and two
runs share it when they agree on them and on all that is upstream.
"""

from typing import Any

from feederplan.config.case import TECHNOLOGIES
from feederplan.config.load import case_of
from feederplan.config.model import Config
from feederplan.scenarios.real import load_factors

UPSTREAM = {
    "profiles": (),
    "sample": ("profiles",),
    "typical_days": ("sample",),
    "network": (),
    "cluster": (),  # its settings name the network's branches and loads, but not its limits, which it does not read
    "relax": ("typical_days", "network", "cluster"),
    "plan": ("relax",),
    "check": ("plan",),
    "bound": ("check",),
    "year": ("check",),
}
_LIMITS = {"voltage_limits_pu", "unrated_branch_limit_mva", "export_limit_mw"}
_NOT_IN_THE_BOUND = {
    "operation": ("objective", "solver", "voltage_deviation_price", "curtailment_price"),
    "planning": ("mipso", "relaxation", "polish_evaluations"),
}
# Valid values that stand in for unused ones. They are not the defaults, which the user may edit.
_NO_UNIT = {"size": [0, 0], "investment": 0, "life_years": 1, "running_cost": 0}
_NO_STORAGE = _NO_UNIT | {"power_ratio": 1, "efficiency": 1, "min_soc": 0, "initial_soc": 0}
_NO_SWARM = {"particles": 2, "iterations": 1, "inertia": [0, 0], "c1": 0, "c2": 0, "crossover": 0, "mutation": 0}
_NEUTRAL: dict[str, dict[str, Any]] = {
    "technologies": {"wind": _NO_UNIT, "pv": _NO_UNIT, "storage": _NO_STORAGE},
    "operation": {"objective": "cost", "solver": "socp", "voltage_deviation_price": 0, "curtailment_price": 0},
    "planning": {"max_penetration": None, "plan": None, "polish_evaluations": 1, "mipso": _NO_SWARM, "relaxation": {}},
}


def settings_of(stage: str, config: Config, case: str | None = None) -> dict[str, Any]:
    scenarios, seasons = config.scenarios, config.tariff.seasons()
    match stage:
        case "profiles":
            load = config.load.model_copy(update={"peak": 1.0, "shape": (1.0,) * len(config.load.shape)})
            return {"profiles": config.profiles.model_dump(mode="json"), "load": load.model_dump(mode="json")}
        case "sample":
            return scenarios.model_dump(include={"samples", "bandwidth", "coupling"}) | {
                "seed": config.seed,
                "seasons": seasons,
            }
        case "typical_days":
            days = {"count": scenarios.days, "extreme": scenarios.extreme_days, "seed": config.seed, "seasons": seasons}
            return {"days": days, "load": load_factors(config.load)}
        case "network":
            return config.network.model_dump(mode="json")
        case "cluster":
            return {
                "clusters": config.clusters.model_dump(mode="json"),
                "network": config.network.model_dump(mode="json", exclude=_LIMITS),
            }
    assert case is not None
    used = _used_part(config, case)
    match stage:
        case "relax":
            for section, keys in _NOT_IN_THE_BOUND.items():
                used[section] |= {key: _NEUTRAL[section][key] for key in keys}
            used["planning"]["method"] = "fixed" if used["planning"]["method"] == "fixed" else "relaxation"
            return {"case": used}
        case "plan":
            swarm = used["planning"]["method"] == "mipso" and used["planning"]["build"]
            return {"case": used, "seed": config.seed if swarm else 0}
        case "year":
            return {"case": used, "load": load_factors(config.load)}
    return {"case": used}


def _used_part(config: Config, name: str) -> dict[str, Any]:
    """A case with neutral values for what it does not use, so that a storage price is nothing to a case without."""
    case = case_of(config, name).model_dump(mode="json")
    planning = case["planning"]
    for technology in set(TECHNOLOGIES) - set(planning["build"]):
        case["technologies"][technology] = _NEUTRAL["technologies"][technology]
    if "storage" not in planning["build"]:
        case["economics"]["storage_subsidy"] = 0.0
    if not planning["build"]:
        case["planning"] = planning = _NEUTRAL["planning"] | {"method": "fixed", "build": []}
    for method, key in (("mipso", "mipso"), ("relaxation", "relaxation"), ("fixed", "plan")):
        if planning["method"] != method:
            planning[key] = _NEUTRAL["planning"][key]
    return case
