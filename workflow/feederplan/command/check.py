"""`feederplan check`: validate a study, and say what was read."""

from contextlib import chdir
from pathlib import Path

import numpy as np

from feederplan.clustering.partition import find_clusters
from feederplan.config.load import load_config
from feederplan.config.model import Config
from feederplan.network.feeder import Feeder
from feederplan.network.flow import power_flow
from feederplan.network.load import load_network
from feederplan.pipeline.inputs import network_files, series_files
from feederplan.pipeline.preflight import check_cases, preflight_variants
from feederplan.pipeline.runs import Runs
from feederplan.profiles.configured import read_configured


def check_study(folder: Path, files: list[Path]) -> str:
    config = load_config(*files)
    runs = Runs(config)
    with chdir(folder):
        network_files(config)
        feeder = load_network(config.network).feeder
        clusters, _ = find_clusters(feeder, config.clusters)
        check_cases(config, feeder, clusters)
        series = _describe_series(config)
        preflight_variants(runs)
    return "\n".join(
        [
            f"Config: {', '.join(file.name for file in files) or 'the defaults'}; results go to results/{config.run}/",
            *describe_feeder(feeder),
            f"Clusters: {len(clusters.members)}, of {', '.join(str(len(nodes)) for nodes in clusters.members)} buses",
            *series,
            f"Cases: {', '.join(config.compare)}",
            *(f"Study {name}: {len(variants)} variants" for name, variants in runs.studies.items()),
            "No error was found.",
        ]
    )


def describe_feeder(feeder: Feeder) -> list[str]:
    flows = power_flow(feeder, *feeder.demand(*np.ones((3, 1))))
    voltage = flows.voltage_pu[:, 0]
    return [
        f"Network: {feeder.name}, {len(feeder)} buses; slack: bus {feeder.buses[0]}, {feeder.slack_voltage_pu:g} p.u.",
        f"  load {feeder.load_mw.sum():.4g} MW and {feeder.load_mvar.sum():.4g} Mvar",
        f"  existing generation {feeder.generation_mw.sum():.4g} MW",
        f"  {np.isfinite(feeder.limit_mva[1:]).sum()} of {len(feeder) - 1} branches have a limit",
        f"  at nominal load, as in pandapower: loss {1000 * flows.loss_mw[0]:.3f} kW, "
        f"lowest voltage {voltage.min():.4f} p.u. at bus {feeder.buses[voltage.argmin()]}",
        *(f"  Note: {note}" for note in feeder.notes),
    ]


def _describe_series(config: Config) -> list[str]:
    if waiting := [name for name, path in series_files(config).items() if not path.exists()]:
        return [f"Series: not read, because the run has yet to download {' and '.join(waiting)}"]
    profiles = read_configured(config.profiles, config.load)
    means = profiles.table.drop(columns="time").mean()
    return [
        "Series:",
        *(
            f"  {row.series}: {row.file}, column {row.column}, every {row.step_minutes} minutes, "
            f"{row.days_used} days, mean {means[row.series]:.3f}"
            for row in profiles.quality.itertuples()
        ),
        *(f"  Note: {note}" for note in profiles.notes),
        *(f"  Warning: {warning}" for warning in profiles.warnings),
    ]
