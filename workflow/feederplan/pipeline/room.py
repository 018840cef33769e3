"""Refuse a study whose cone programs cannot fit in this machine's memory, before it has run for long."""

from contextlib import suppress
from pathlib import Path

import psutil

from feederplan.config.load import case_of
from feederplan.config.model import Config
from feederplan.errors import InputError

GB_A_BUS_DAY = 1.5e-4
"""The least that a cone program takes; limits that bind and more sites add to it."""
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def room_gb() -> float:
    """The most memory that one process may have here."""
    limits = [psutil.virtual_memory().total + psutil.swap_memory().total]
    with suppress(AttributeError):  # only some systems have such limits
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    for file in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text(encoding="ascii")))
    return min(limit for limit in limits if limit > 0) / 1e9


def require_room(config: Config, buses: int, room: float) -> None:
    """The bound holds all typical days in one program; a case that builds nothing has none."""
    builds = any(case_of(config, name).planning.build for name in config.compare)
    days = config.scenarios.days + config.scenarios.extreme_days
    if builds and (needed := GB_A_BUS_DAY * buses * days) > room:
        raise InputError(
            f"{buses:,} buses on {days} typical days need over {needed:.1f} GB in one job, and there are {room:.1f} GB "
            "here. Lower scenarios.days and scenarios.extreme_days, plan one substation's part with network.slack_bus, "
            "or run on a larger machine or a cluster."
        )
