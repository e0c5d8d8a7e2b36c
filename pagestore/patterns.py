"""Regular expressions that people type."""

import re
from collections.abc import Iterable

from pagestore.errors import InputError


def compile_patterns(patterns: str | Iterable[str], flag: str) -> list[re.Pattern[str]]:
    compiled = []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        try:
            compiled.append(re.compile(pattern))
        except re.error as error:
            raise InputError(f"{flag} {pattern!r} is not a regular expression: {error}.") from None
    return compiled
