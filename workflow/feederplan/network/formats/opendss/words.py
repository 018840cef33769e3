"""The words of a line of an OpenDSS script."""

import re
from typing import NamedTuple

QUOTES = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_QUOTED = "|".join(f"{re.escape(start)}([^{re.escape(end)}]*){re.escape(end)}?" for start, end in QUOTES.items())
_WORD = re.compile(rf"[ \t]*(?:{_QUOTED}|((?:(?!//)[^ \t,=!])*))[ \t]*([,=]?)")


class Parameter(NamedTuple):
    name: str
    """Empty for one that goes by its position."""
    value: str
    is_quoted: bool = False

    def written(self) -> str:
        """The value as one word, whatever it holds. The engine does arithmetic only in a quoted one."""
        if not self.is_quoted and re.fullmatch(r"[\w.+\-%*]+", self.value):
            return self.value
        for start, end in QUOTES.items():
            if end not in self.value:
                return f"{start}{self.value}{end}"
        raise ValueError(f"the value {self.value} holds every kind of quote and bracket")

    def with_name(self) -> str:
        return f"{self.name}={self.written()}" if self.name else self.written()


def parameters_in(line: str) -> list[Parameter]:
    """Up to a comment."""
    found = []
    name = None
    position = 0
    line = line.rstrip()
    while position < len(line):
        word = _WORD.match(line, position)
        assert word is not None
        *quoted, plain, delimiter = word.groups()
        if plain == "" and not delimiter:
            break
        position = word.end()
        value = next(text for text in (*quoted, plain) if text is not None)
        if delimiter == "=" and name is None:
            name = value
        else:
            found.append(Parameter(name or "", value, is_quoted=plain is None))
            name = None
    return found
