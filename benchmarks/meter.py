"""The time and the memory of one piece of work. Memory is read from Linux's /proc."""

import ctypes
import gc
import multiprocessing
import re
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")
STEADY_SECONDS = 2.0  # shorter work is repeated, and its median time counts


class Usage(NamedTuple):
    seconds: float
    added_mb: float
    """The peak of resident memory, less what the process held before."""


def _status_mb(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]) / 1024


def _once(work: Callable[[], Result]) -> tuple[Result, Usage]:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # else the work would reuse freed memory unseen
    Path("/proc/self/clear_refs").write_text("5")  # forget the earlier peak
    before, start = _status_mb("VmRSS"), time.perf_counter()
    result = work()
    return result, Usage(time.perf_counter() - start, _status_mb("VmHWM") - before)


def measure(work: Callable[[], Result]) -> tuple[Result, Usage]:
    """On one thread."""
    usages: list[Usage] = []
    with threadpool_limits(1):
        while sum(usage.seconds for usage in usages) < STEADY_SECONDS and len(usages) < 9:
            result, usage = _once(work)
            usages.append(usage)
    return result, Usage(statistics.median(usage.seconds for usage in usages), max(usage.added_mb for usage in usages))


def apart(function: Callable[..., Result], **arguments: Any) -> Result:
    """Call a function in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, **arguments).result()


def tenfold_ratios(seconds_at: Callable[..., dict[str, float]], size: str) -> dict[str, float]:
    """Each time with the argument `size` at 10, over its mean at 1 before and after."""
    before, large, after = (apart(seconds_at, **{size: value}) for value in (1, 10, 1))
    return {work: large[work] / statistics.mean([before[work], after[work]]) for work in large}
