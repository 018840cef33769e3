"""Read the configured series, wherever they are."""

from dataclasses import replace

from feederplan.config.series import LoadConfig, ProfilesConfig, SeriesConfig
from feederplan.errors import InputError
from feederplan.home import HOME, SYNTHETIC, SYNTHETIC_YEAR, download_path, is_url, locate
from feederplan.profiles.download import download
from feederplan.profiles.pairing.feeder_series import Own, with_own
from feederplan.profiles.profiles import Profiles
from feederplan.profiles.read import read_profiles


def read_configured(profiles: ProfilesConfig, load: LoadConfig, own: Own | None = None) -> Profiles:
    """Outside the workflow, whose own rule has done it, this also downloads a URL that is not there yet."""
    named: dict[str, SeriesConfig] = {"wind": profiles.wind, "pv": profiles.pv}
    unnamed = [name for name, series in named.items() if _is_left_to(own, name, series.path)]
    stand_ins = {name: type(named[name])(path=SYNTHETIC_YEAR) for name in unnamed}
    paths = {name: series.path for name, series in (named | stand_ins).items()} | {"load": load.path}
    sources = {name: path for name, path in paths.items() if path}
    files = {name: download_path(source) if is_url(source) else locate(source) for name, source in sources.items()}
    for name, source in sources.items():
        if is_url(source) and not files[name].exists():
            download(source, files[name])
    found = read_profiles(profiles.model_copy(update=stand_ins), load, files)
    if own:
        found = with_own(found, own, unnamed)
        files = {name: path for name, path in files.items() if name not in unnamed}
        if load.path and not load.capacity and (peak := found.table.load.max()) > 0:  # of the days that are left
            found = replace(found, table=found.table.assign(load=found.table.load / peak))
    for name, series in named.items():
        if series.scale != 1:
            table = found.table.assign(**{name: (series.scale * found.table[name]).clip(upper=1)})
            warning = f"The {name} series is not the file's: profiles.{name}.scale multiplies it by {series.scale:g}."
            found = replace(found, table=table, warnings=(*found.warnings, warning))
    embedded = (HOME / SYNTHETIC_YEAR).read_bytes()
    synthetic = [
        name for name, path in files.items() if path.stat().st_size == len(embedded) and path.read_bytes() == embedded
    ]
    if not synthetic:
        return found
    subject = "wind and PV come" if len(synthetic) > 1 else f"the {synthetic[0]} series comes"
    warning = f"{SYNTHETIC}: {subject} from the embedded year, not from real weather. Set profiles to your own."
    return replace(found, warnings=(warning, *found.warnings))


def _is_left_to(own: Own | None, name: str, path: str | None) -> bool:
    if path is None and own is None:
        raise InputError(f"profiles.{name}.path is null, and the network has no series of its own. Name a file.")
    return own is not None and (path is None or (path == SYNTHETIC_YEAR and bool(own.plant_mw[name].any())))
