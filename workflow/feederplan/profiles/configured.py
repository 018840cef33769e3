"""Read the configured series, wherever they are."""

from dataclasses import replace
from pathlib import Path

from feederplan.config.series import LoadConfig, ProfilesConfig, SeriesConfig, profile_column
from feederplan.errors import InputError
from feederplan.home import HOME, SYNTHETIC, SYNTHETIC_YEAR
from feederplan.profiles.download import local_file
from feederplan.profiles.pairing.feeder_series import Own, with_own
from feederplan.profiles.profiles import Profiles
from feederplan.profiles.read import NO_PROFILES, OwnProfiles, family_of, read_profiles
from feederplan.profiles.source import LABELS, label_of, profile_key


def read_configured(
    profiles: ProfilesConfig, load: LoadConfig, own: Own | None = None, *, own_profiles: OwnProfiles = NO_PROFILES
) -> Profiles:
    """`own` are the feeder's own series, and `own_profiles` the settings of technologies that have their own profile.

    Outside the workflow, whose own rule has done it, this also downloads a URL that is not there yet.
    """
    named: dict[str, SeriesConfig] = {"wind": profiles.wind, "pv": profiles.pv}
    unnamed = [name for name, series in named.items() if _is_left_to(own, name, series.path)]
    _require_files(own_profiles, unnamed)
    stand_ins = {name: type(named[name])(path=SYNTHETIC_YEAR) for name in unnamed}
    paths = {name: series.path for name, series in (named | stand_ins).items()} | {"load": load.path}
    paths |= {profile_column(technology): profile.path for technology, profile in own_profiles.items()}
    files = {name: local_file(path) for name, path in paths.items() if path}
    found = read_profiles(profiles.model_copy(update=stand_ins), load, files, own_profiles)
    if own:
        found = with_own(found, own, unnamed)
        if load.path and not load.capacity:
            found = _with_peak_of_one(found)
    for name, series in named.items():
        found = _scaled(found, name, series.scale, f"profiles.{name}")
    for technology, profile in own_profiles.items():
        found = _scaled(found, profile_column(technology), profile.scale, profile_key(technology))
    synthetic = [name for name, path in files.items() if name not in unnamed and _is_embedded_year(path)]
    warnings = (*_of_synthetic(synthetic, own_profiles), *found.warnings, *_of_copies(found, own_profiles))
    return replace(found, warnings=warnings)


def _is_left_to(own: Own | None, name: str, path: str | None) -> bool:
    if path is None and own is None:
        raise InputError(f"profiles.{name}.path is null, and the network has no series of its own. Name a file.")
    return own is not None and (path is None or (path == SYNTHETIC_YEAR and bool(own.plant_mw[name].any())))


def _require_files(own_profiles: OwnProfiles, unnamed: list[str]) -> None:
    """Where wind or PV follows the network's plant, the default path names no file for an own profile either."""
    for technology, profile in own_profiles.items():
        key = profile_key(technology)
        family = family_of(profile)
        if profile.path is None or (profile.path == SYNTHETIC_YEAR and family in unnamed):
            raise InputError(
                f"{key} has no file to read. Set {key}.path or profiles.{family}.path to a file of output or weather; "
                f"or remove {key}, so that {technology} follows the {LABELS[family]} series."
            )


def _with_peak_of_one(found: Profiles) -> Profiles:
    """The load's peak may have been on a day that is left out."""
    peak = found.table.load.max()
    return replace(found, table=found.table.assign(load=found.table.load / peak)) if peak > 0 else found


def _scaled(found: Profiles, column: str, scale: float, key: str) -> Profiles:
    if scale == 1:
        return found
    table = found.table.assign(**{column: (scale * found.table[column]).clip(upper=1)})
    warning = f"The {column} series is not the file's: {key}.scale multiplies it by {scale:g}."
    return replace(found, table=table, warnings=(*found.warnings, warning))


def _is_embedded_year(path: Path) -> bool:
    embedded = HOME / SYNTHETIC_YEAR
    return path.stat().st_size == embedded.stat().st_size and path.read_bytes() == embedded.read_bytes()


def _of_synthetic(columns: list[str], own_profiles: OwnProfiles) -> list[str]:
    """The warnings that these columns come from the embedded year."""
    origin = "from the embedded year, not from real weather"
    warnings = []
    shared = [column for column in columns if column in LABELS]
    if shared:
        subject = "wind and PV come" if len(shared) > 1 else f"the {shared[0]} series comes"
        warnings.append(f"{SYNTHETIC}: {subject} {origin}. Set profiles to your own.")
    for technology in own_profiles:
        if profile_column(technology) in columns:
            key = profile_key(technology)
            warnings.append(f"{SYNTHETIC}: the profile of {technology} comes {origin}. Set {key}.path to your own.")
    return warnings


def _of_copies(found: Profiles, own_profiles: OwnProfiles) -> list[str]:
    """An own profile that changes nothing has likely been read from the wrong column."""
    warnings = []
    for technology, profile in own_profiles.items():
        column = profile_column(technology)
        family = family_of(profile)
        if found.table[column].equals(found.table[family]):
            warnings.append(
                f"{label_of(column)}: it is the same as profiles.{family} in every hour. "
                f"If it should differ, check the path and column of {profile_key(technology)}."
            )
    return warnings
