"""The errors that users see. Each says what is wrong, where, and the way out."""

from collections.abc import Iterable


class FeederplanError(Exception):
    """Any failure that is reported as a message, without a traceback."""


class InputError(FeederplanError, ValueError):
    """A config value or an input file cannot be used."""


class SolverError(FeederplanError, RuntimeError):
    """A power flow or an optimisation has no usable solution."""


class CheckError(FeederplanError, RuntimeError):
    """Two independent computations of one result disagree."""


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
