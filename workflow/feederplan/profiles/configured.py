"""Read the configured series, wherever they are."""

from dataclasses import replace

from feederplan.config.series import LoadConfig, ProfilesConfig
from feederplan.home import HOME, SYNTHETIC, SYNTHETIC_YEAR, download_path, is_url, locate
from feederplan.profiles.download import download
from feederplan.profiles.profiles import Profiles
from feederplan.profiles.read import read_profiles


def read_configured(profiles: ProfilesConfig, load: LoadConfig) -> Profiles:
    """Outside the workflow, whose own rule has done it, this also downloads a URL that is not there yet."""
    sources = {"wind": profiles.wind.path, "pv": profiles.pv.path} | ({"load": load.path} if load.path else {})
    files = {name: download_path(source) if is_url(source) else locate(source) for name, source in sources.items()}
    for name, source in sources.items():
        if is_url(source) and not files[name].exists():
            download(source, files[name])
    found = read_profiles(profiles, load, files)
    for name, series in (("wind", profiles.wind), ("pv", profiles.pv)):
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
