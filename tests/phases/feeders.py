"""Invented OpenDSS feeders, and the engine as their oracle."""

from typing import NamedTuple

import dss
import numpy as np
import pandas as pd

from feederplan import Study

DAY = [0.45, 0.4, 0.35, 0.3, 0.3, 0.4, 0.55, 0.7, 0.75, 0.7, 0.6, 0.55]
DAY += [0.5, 0.5, 0.55, 0.65, 0.8, 0.95, 1.0, 0.9, 0.85, 0.75, 0.6, 0.5]
SUN = [0] * 6 + [0.03, 0.2, 0.45, 0.7, 0.9, 1, 1, 0.9, 0.7, 0.45, 0.2, 0.03] + [0] * 6

HEAD = f"""
Clear
New Circuit.meadow bus1=grid basekv=66 pu=1.01 MVAsc3=700 MVAsc1=600
New Transformer.station buses=[grid head] conns=[delta wye] kvs=[66 11] kvas=[8000 8000] xhl=8 %loadloss=0.7
New Linecode.three nphases=3 units=km normamps=260
~ rmatrix=[0.41 | 0.1 0.42 | 0.09 0.1 0.4] xmatrix=[0.72 | 0.31 0.7 | 0.27 0.3 0.73] cmatrix=[9 | -2 9 | -1 -2 9]
New Linecode.one nphases=1 units=km normamps=90 rmatrix=[0.9] xmatrix=[0.8] cmatrix=[6]
New Loadshape.day npts=24 interval=1 mult={DAY}
New Loadshape.sun npts=24 interval=1 mult={SUN}
"""
MEADOW = """
New Line.a bus1=head bus2=weir linecode=three length=3.5 units=km
New Transformer.r1 phases=1 buses=[weir.1 sluice.1] kvs=[6.351 6.351] kvas=[2000 2000] xhl=0.05 %loadloss=0.01
New Transformer.r2 like=r1 buses=[weir.2 sluice.2]
New Transformer.r3 like=r1 buses=[weir.3 sluice.3]
New RegControl.c1 transformer=r1 winding=2 vreg=120 band=2 ptratio=52.92 ctprim=150 r=1 x=1.5
New RegControl.c2 like=c1 transformer=r2
New RegControl.c3 like=c1 transformer=r3
New Line.b bus1=sluice bus2=green linecode=three length=2.5 units=km
New Line.c bus1=green bus2=hill linecode=three length=4 units=km
New Line.d bus1=green.3 bus2=barn.3 phases=1 linecode=one length=3 units=km
New Transformer.pole phases=1 windings=3 buses=[barn.3.0 house.1.0 house.0.2] kvs=[6.351 0.12 0.12]
~ kvas=[50 50 50] %rs=[0.6 1.2 1.2] xhl=2 xht=2 xlt=1.4 %noloadloss=0.2
New Transformer.pump buses=[hill well] conns=[delta delta] kvs=[11 0.48] kvas=[300 300] xhl=4 %loadloss=1
New Capacitor.bank bus1=green kv=11 kvar=300
New CapControl.switch capacitor=bank element=line.b type=kvar onsetting=330 offsetting=-20
New Load.weir bus1=weir conn=delta kv=11 kw=600 pf=0.9 daily=day
New Load.green bus1=green.1 phases=1 kv=6.351 kw=350 pf=0.95 daily=day model=2
New Load.hill bus1=hill kv=11 kw=600 pf=0.92 daily=day model=5
New Load.barn bus1=barn.3 phases=1 kv=6.351 kw=330 pf=0.93 daily=day vminpu=0.85
New Load.house bus1=house.1.2 phases=1 kv=0.24 kw=25 pf=0.97 daily=day model=4 vminpu=0.8
New Load.well bus1=well conn=delta kv=0.48 kw=180 pf=0.85 daily=day
"""
TAIL = "Set voltagebases=[66 11 0.48 0.208]\nCalcv\n"


def write(folder, body=MEADOW, more="", head=HEAD):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "Master.dss"
    path.write_text(f"{head}{body}{more}\n{TAIL}")
    return path


def keys_for(path, **network):
    """A week of invented weather beside the model, since a study has the days that its series share."""
    weather = path.with_name("weather.csv")
    hours = pd.date_range("2023-06-01", periods=7 * 24, freq="h")
    sun = np.outer(np.linspace(0.4, 1, 7), SUN).ravel()
    pd.DataFrame({"time": hours, "pv": sun, "wind": 0.3 + 0.2 * np.cos(np.arange(len(hours)) / 7)}).to_csv(
        weather, index=False
    )
    return {
        "network": {"source": str(path), "unrated_branch_limit_mva": None, "export_limit_mw": None, **network},
        "profiles": {name: {"path": str(weather), "column": name} for name in ("wind", "pv")},
        "clusters": {"count": 1},
        "scenarios": {"samples": 50, "days": 2},
    }


def study_of(path, *more, **network):
    return Study(keys_for(path, **network), *more)


class Solved(NamedTuple):
    """By hour."""

    lowest_pu: pd.DataFrame
    """By bus name."""
    highest_pu: pd.DataFrame
    loading_percent: pd.DataFrame
    """By element."""
    import_kw: np.ndarray
    loss_kw: np.ndarray


def in_engine(scripts, hours, commands=(), floating=("well",), carries_over=False):
    """Unless it `carries_over`, each hour sets out from the script's taps. `floating` buses go from line to line."""
    engine = dss.DSS.NewContext()
    engine.AllowChangeDir = False
    circuit = engine.ActiveCircuit
    voltages, loadings, powers = [], [], []
    for hour in hours:
        if not (carries_over and powers):
            for command in (*(f'redirect "{path}"' for path in scripts), *commands):
                engine.Text.Command = command
        engine.Text.Command = f"set mode=yearly number=1 hour={hour} tolerance=1e-7 maxiter=200 maxcontroliter=99"
        circuit.Solution.Solve()
        assert circuit.Solution.Converged
        voltages.append({bus.Name: _per_unit(bus, bus.Name in floating) for bus in circuit.Buses})
        loadings.append(dict(zip(circuit.PDElements.AllNames, circuit.PDElements.AllPctNorm(False), strict=True)))
        powers.append((-circuit.TotalPower[0], circuit.Losses[0] / 1000))
    by_bus = pd.DataFrame(voltages)
    return Solved(by_bus.map(min), by_bus.map(max), pd.DataFrame(loadings), *np.transpose(powers))


def _per_unit(bus, is_floating):
    volts = bus.Voltages.view(complex)
    if is_floating:
        volts = (volts - np.roll(volts, 1)) / np.sqrt(3)
    return tuple(np.abs(volts) / (1000 * bus.kVBase))
