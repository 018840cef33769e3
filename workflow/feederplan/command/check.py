"""`feederplan check`: validate a study, and say what was read."""

from contextlib import chdir
from pathlib import Path

import numpy as np

from feederplan.check.baseline import baseline
from feederplan.check.inputs import series_warnings
from feederplan.config.load import case_of, load_config
from feederplan.config.model import Config
from feederplan.errors import FeederplanError, InputError, SolverError
from feederplan.files import read_csv, read_json
from feederplan.network.model.feeder import WARNING, Feeder, read_feeder
from feederplan.network.model.flow import power_flow
from feederplan.network.phases.whole import whole_of
from feederplan.pipeline.feeders_table import read_feeders
from feederplan.pipeline.preflight import preflight
from feederplan.pipeline.room import room_gb, shortage
from feederplan.pipeline.runs import Runs
from feederplan.profiles.source import counted
from feederplan.scenarios.days import Days
from feederplan.scenarios.real import read_real_days, scale_load
from feederplan.search.given import given_plan_warnings


def check_study(folder: Path, files: list[Path], picture: Path | None = None) -> str:
    """What is read here is kept, so the run's own checks need not read it again."""
    config = load_config(*files)
    if config.feeders:
        if picture:
            raise InputError(
                "--plot draws the series of one feeder. Add --configfile with that feeder's own config, which a run "
                f"writes to results/{config.run}/feeders/."
            )
        with chdir(folder):
            return _check_feeders(config)
    runs = Runs(config)
    with chdir(folder):
        read = preflight(runs)
        feeder = read_feeder(read["feeder"])
        sizes = read_csv(read["clusters"]).groupby("cluster").size()
        notes = read_json(read["profile_notes"]) if "profiles" in read else {"warnings": []}
        series = _describe_series(read)
        series += [f"  Warning: {text}" for text in series_warnings(config, feeder, notes)]
        plans = dict.fromkeys(text for name in config.compare for text in given_plan_warnings(case_of(config, name)))
        series += [f"  Warning: {text}" for text in plans]
        if "profiles" in read:
            series += _describe_baseline(feeder, scale_load(read_real_days(read["profiles"]), config.load.factors()))
            if picture:
                from feederplan.figures.series import save_series

                save_series(read_csv(read["profiles"]), picture)
                series.append(f"Picture of the series: {picture}")
        if "sections" in read:
            series += _describe_outages(read)
        if "futures" in read:
            series += _describe_futures(config, read_json(read["futures"])["warnings"])
    network = describe_feeder(feeder)
    if too_large := shortage(config, len(feeder), room_gb()):
        network.append(f"  Warning: {too_large}")
    warned = sum(line.startswith(("  Warning", f"  {WARNING}")) for line in [*network, *series])
    return "\n".join(
        [
            f"Config: {', '.join(file.name for file in files) or 'the defaults'}; results go to results/{config.run}/",
            *network,
            f"Clusters: {len(sizes)}, of {', '.join(map(str, sizes))} buses",
            *series,
            f"Cases: {', '.join(config.compare)}",
            *(f"Study {name}: {len(variants)} variants" for name, variants in runs.studies.items()),
            "No error was found." + (f" Read the {counted(warned, 'warning')} above." if warned else ""),
        ]
    )


def _check_feeders(config: Config) -> str:
    """A line for each. A feeder that fails stops no run, so it is no error here."""
    rows = read_feeders(config)
    lines = []
    failed = 0
    for name, row in rows.items():
        try:
            feeder = read_feeder(preflight(Runs(row.config_under(config)))["feeder"])
            lines.append(f"{name}: {len(whole_of(feeder)):,} buses, {feeder.load_mw.sum():.4g} MW of load")
        except FeederplanError as error:
            lines.append(f"{name} would fail: {error}")
            failed += 1
    return "\n".join([*lines, f"{len(rows) - failed:,} of {counted(len(rows), 'feeder')} can be planned."])


def describe_feeder(feeder: Feeder) -> list[str]:
    whole = whole_of(feeder)
    lines = [
        f"Network: {feeder.name}, {len(whole)} buses; slack: bus {feeder.buses[0]}, {feeder.slack_voltage_pu:g} p.u.",
        f"  load {feeder.load_mw.sum():.4g} MW and {feeder.load_mvar.sum():.4g} Mvar",
        f"  existing generation {feeder.nominal_generation_mw:.4g} MW",
        f"  {np.isfinite(whole.limit_mva[1:]).sum()} of {len(whole) - 1} branches have a limit",
    ]
    if feeder.circuit is None:  # The first note on a circuit says this.
        lines.append(_at_nominal_load(feeder))
    notes = [f"  {note}" if note.startswith(WARNING) else f"  Note: {note}" for note in feeder.notes]
    return [*map(feeder.bus_names.in_text, lines), *notes]


def _at_nominal_load(feeder: Feeder) -> str:
    flows = power_flow(feeder, *feeder.demand(*np.ones((3, 1))))
    voltage = flows.voltage_pu[:, 0]
    return (
        f"  at nominal load, as in pandapower: loss {1000 * flows.loss_mw[0]:.3f} kW, "
        f"lowest voltage {voltage.min():.4f} p.u. at bus {feeder.buses[voltage.argmin()]}"
    )


def _describe_series(read: dict[str, Path]) -> list[str]:
    if "profiles" not in read:
        return ["Series: not read, because the run has yet to download them"]
    means = read_csv(read["profiles"]).drop(columns="time").mean()
    said = read_json(read["profile_notes"])
    quality = read_csv(read["data_quality"])
    return [
        "Series:" if len(quality) else "Series: none is read from a file",
        *(
            f"  {row.series}: {row.file}, column {row.column}, every {row.step_minutes} minutes, "
            f"{row.days_used} days, mean {means[row.series]:.3f}"
            for row in quality.itertuples()
        ),
        *(f"  Note: {note}" for note in said["notes"]),
    ]


def _describe_outages(read: dict[str, Path]) -> list[str]:
    sections = read_csv(read["sections"], texts=["protection", "switch", "remote"])
    branches = len(sections[sections.failures_per_year > 0].groupby(["from_bus", "to_bus"]))
    customers = int(read_csv(read["customers"]).customers.sum())
    switches = sections.switch.map({"": 0, "from": 1, "to": 1, "both": 2})
    protection = [counted(count, str(kind)) for kind, count in sections.protection.value_counts().items() if kind]
    remote = switches[sections.remote != ""].sum()
    return [
        f"Outages: failure rates for {branches:,} of the branches, and {counted(customers, 'customer')}",
        f"  {', '.join(protection)}; switches: {switches.sum():,}, of which {remote:,} remote",
        *(f"  Warning: {text}" for text in read_json(read["outage_notes"])["warnings"]),
    ]


def _describe_futures(config: Config, warnings: list[str]) -> list[str]:
    pathway = config.pathway
    futures = ", ".join(f"{name} {share:.0%}" for name, share in pathway.probabilities().items())
    return [
        f"Pathway: building in {', '.join(map(str, pathway.years))}, with limits up to {pathway.horizon()[-1]}",
        f"  futures: {futures}; known from {pathway.first_known_year()}",
        *(f"  Warning: {text}" for text in warnings),
    ]


def _describe_baseline(feeder: Feeder, year: Days) -> list[str]:
    try:
        found = baseline(feeder, year)
    except SolverError:
        return ["With nothing built, some hours have no power flow. Check load.peak, and the units of the loads."]
    energy = ", ".join(f"{name} {mwh:,.{0 if mwh >= 1000 else 1}f}" for name, mwh in found.energy_mwh.items())
    lines = [
        f"With nothing built, over {counted(len(year), 'day')}:",
        f"  MWh a year: {energy}",
        "  peak MW: " + ", ".join(f"{name} {found.peak_mw[name]:.4g}" for name in ("load", "import", "export")),
        "  voltage from " + " to ".join(f"{pu:.4f} p.u. at bus {bus}" for pu, bus in (found.lowest, found.highest)),
    ]
    if found.loading.value:
        lines.append(f"  worst loading {found.loading.value:.1f}%, on the branch into bus {found.loading.bus}")
    lines.append(f"  {found.violation_hours:,} of {year.load.size:,} hours outside limits")
    if found.violation_hours and len(feeder.batteries.node):
        lines.append("  The network's batteries are idle here. A case that dispatches them may have fewer such hours.")
    return list(map(feeder.bus_names.in_text, lines))
