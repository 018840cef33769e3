"""How far long work has come. A job passes this on to its log; elsewhere nobody listens."""

from collections.abc import Callable

listeners: list[Callable[[str], None]] = []


def report(what: str, done: int | None = None, total: int | None = None) -> None:
    count = "" if done is None else f" {done}" if total is None else f" {done}/{total}"
    for listener in listeners:
        listener(what + count)
