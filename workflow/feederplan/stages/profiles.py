"""Clean the hourly wind, PV, load and prices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from feederplan.config.tariff import FILE_KEYS
from feederplan.stages.stage import Job, output, stage

if TYPE_CHECKING:
    from pandas import DataFrame

    from feederplan.network.model.feeder import Feeder
    from feederplan.profiles.profiles import Profiles


@dataclass(frozen=True, eq=False)
class ProfileFiles:
    profiles: DataFrame = output("profiles.csv")
    data_quality: DataFrame = output("data_quality.csv")
    profile_notes: dict[str, Any] = output("profile_notes.json")


@stage(
    gives=ProfileFiles,
    config=("profiles", "load", *FILE_KEYS, "currency_of_files()", "technology_profiles()", "profile_families()"),
    without=("load.peak", "load.shape", "load.growth", "load.by_bus", "load.by_bus_unit"),
    only_if=dict.fromkeys(("feeder", "own_series"), lambda config: config.may_have_own_series()),
)
def profiles(job: Job, feeder: Feeder | None, own_series: DataFrame | None) -> ProfileFiles:
    from feederplan.config.series import SERIES_OF_FAMILY
    from feederplan.profiles.configured import read_configured
    from feederplan.profiles.pairing.feeder_series import Own
    from feederplan.profiles.prices.market import with_market

    config = job.config
    own = None
    if feeder and feeder.own:
        own = Own(own_series, {kind: feeder.own.total_mw(kind) for kind in ("wind", "pv")})
    own_profiles = {
        name: SERIES_OF_FAMILY[config.profile_families()[name]](**keys)
        for name, keys in config.technology_profiles().items()
    }
    found = read_configured(config.profiles, config.load, own, own_profiles=own_profiles)
    return profile_files(with_market(found, config.tariff, config.profiles, config.currency_of_files()))


def profile_files(found: Profiles) -> ProfileFiles:
    notes = {"warnings": found.warnings, "notes": found.notes}
    return ProfileFiles(profiles=found.table, data_quality=found.quality, profile_notes=notes)
