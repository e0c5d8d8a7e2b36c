"""Learns which parameters change nothing, such as session ids, and spares the URLs that differ only in them.

Two pages at one path differ in some set of parameters. If they read the same and link to the same places,
that supports the set as a rule. If they do not, no rule may cover the set, however much support it has.
"""

from collections import deque
from dataclasses import dataclass, field

from crawler.frontier import Frontier, Row
from crawler.traps.patterns import Parameter, pattern_of, split_parameters, trap_detail

SUPPORT = 3  # Pairs of equal pages.
STRONG_SUPPORT = 20
PATHS_FOR_A_WHOLE_HOST = 5  # Path patterns with support, before a rule also covers the host's other paths.

_SAMPLES_A_PATH = 8
_SAMPLE_BYTES = 8 << 20

Names = frozenset[str]


@dataclass(frozen=True)
class _Sample:
    parameters: tuple[Parameter, ...]
    fingerprint: int
    links: str  # One a line.

    @property
    def size(self) -> int:
        return len(self.links) + 1000  # With its share of the objects around it.


@dataclass
class _Rule:
    support: int = 0
    contents: set[int] = field(default_factory=set)  # Of the supporting pages; two are enough to know.
    paths: set[str] = field(default_factory=set)
    spared: int = 0
    next_check: int = 4
    stored: dict[tuple[str, tuple[Parameter, ...]], str] | None = None  # Stored pages, by what the rule leaves.


@dataclass
class _Evidence:
    rules: dict[Names, _Rule] = field(default_factory=dict)
    against: dict[Names, set[str]] = field(default_factory=dict)  # The path patterns where a set mattered.


class Parameters:
    def __init__(self, frontier: Frontier) -> None:
        self._frontier = frontier
        self._samples: dict[str, deque[_Sample]] = {}
        self._sample_bytes = 0
        self._hosts: dict[str, _Evidence] = {}
        for host, note in frontier.notes("parameters"):
            rules = {
                frozenset(names): _Rule(support, {*contents}, {*paths}) for names, support, contents, paths in note[0]
            }
            self._hosts[host] = _Evidence(rules, {frozenset(names): {*paths} for names, paths in note[1]})

    def observe(self, row: Row, fingerprint: int, links: list[str]) -> tuple[bool, bool]:
        """Weigh a stored page. Return whether it repeats another, and whether it disproves a rule in use."""
        path, parameters = split_parameters(row.key)
        sample = _Sample(parameters, fingerprint, "\n".join(links))
        samples = self._samples.pop(path, None) or deque()
        is_repeat = is_disproof = False
        evidence = self._hosts.get(row.host)
        if samples:
            evidence = self._hosts.setdefault(row.host, _Evidence())
            pattern = pattern_of(path)
            findings = {
                (names := _differing(parameters, other.parameters), _same(sample, other, names)) for other in samples
            }
            is_repeat = any(same for _, same in findings)
            is_news = False
            for names, same in findings:
                if same and names:
                    is_news |= _support(evidence.rules.setdefault(names, _Rule()), pattern, fingerprint)
                elif names and _oppose(evidence.against.setdefault(names, set()), pattern):
                    is_news = True
                    is_disproof |= any(names <= covered and rule.stored for covered, rule in evidence.rules.items())
            if is_news:
                self._save(row.host, evidence)
        self._remember(path, samples, sample)
        for names, rule in evidence.rules.items() if evidence else ():
            if rule.stored is not None:
                rule.stored.setdefault((path, _without(parameters, names)), row.key)
        return is_repeat, is_disproof

    def _remember(self, path: str, samples: deque[_Sample], sample: _Sample) -> None:
        """Keep a path's latest few samples, and the paths that were met last."""
        samples.append(sample)
        self._samples[path] = samples
        self._sample_bytes += sample.size - (samples.popleft().size if len(samples) > _SAMPLES_A_PATH else 0)
        while self._sample_bytes > _SAMPLE_BYTES:
            self._sample_bytes -= sum(old.size for old in self._samples.pop(next(iter(self._samples))))

    def cut_off(self, row: Row) -> tuple[str, str] | None:
        """Return the detail and the stored page for a URL that a rule spares."""
        evidence = self._hosts.get(row.host)
        if evidence is None or not evidence.rules:
            return None
        path, parameters = split_parameters(row.key)
        pattern = pattern_of(path)
        for names, rule in sorted(evidence.rules.items(), key=lambda item: len(item[0])):
            if not _applies(names, rule, evidence, pattern, row):
                continue
            if rule.stored is None:
                rule.stored = {}
                for page in self._frontier.rows(host=row.host, is_page=True):
                    bare, given = split_parameters(page.key)
                    rule.stored.setdefault((bare, _without(given, names)), page.key)
            if same := rule.stored.get((path, _without(parameters, names))):
                rule.spared += 1
                if rule.spared == rule.next_check:  # Ever more rarely, one is fetched to see that the rule holds.
                    rule.next_check *= 4
                    return None
                listed = "&".join(f"{name}=*" for name in sorted(names))
                reason = "this parameter changes nothing" if len(names) == 1 else "these parameters change nothing"
                return trap_detail(f"{row.host}/**?{listed}", reason), same
        return None

    def _save(self, host: str, evidence: _Evidence) -> None:
        rules = [
            (sorted(names), rule.support, [*rule.contents], [*rule.paths]) for names, rule in evidence.rules.items()
        ]
        against = [(sorted(names), [*paths]) for names, paths in evidence.against.items()]
        if rules:
            self._frontier.set_note("parameters", host, (rules, against))


def _differing(first: tuple[Parameter, ...], second: tuple[Parameter, ...]) -> Names:
    return frozenset(name for name, _ in set(first) ^ set(second))


def _without(parameters: tuple[Parameter, ...], names: Names) -> tuple[Parameter, ...]:
    return tuple(parameter for parameter in parameters if parameter[0] not in names)


def _same(first: _Sample, second: _Sample, names: Names) -> bool:
    """Links count too, or a gallery's pages, which differ only in their picture, would be the same."""

    def places(sample: _Sample) -> set[tuple[str, tuple[Parameter, ...]]]:
        return {(path, _without(given, names)) for path, given in map(split_parameters, sample.links.split("\n"))}

    return first.fingerprint == second.fingerprint and (first.links == second.links or places(first) == places(second))


def _support(rule: _Rule, pattern: str, fingerprint: int) -> bool:
    rule.support += 1
    if len(rule.contents) < 2:
        rule.contents.add(fingerprint)
    if len(rule.paths) < PATHS_FOR_A_WHOLE_HOST:
        rule.paths.add(pattern)
    return rule.support <= STRONG_SUPPORT


def _oppose(patterns: set[str], pattern: str) -> bool:
    if pattern in patterns or len(patterns) >= PATHS_FOR_A_WHOLE_HOST:
        return False
    patterns.add(pattern)
    return True


def _applies(names: Names, rule: _Rule, evidence: _Evidence, pattern: str, row: Row) -> bool:
    # A few equal pages may only be a few sold-out items. It takes more: other content, or a copy's own links.
    is_proven = len(rule.contents) > 1 or row.stale_ancestors > 0 or rule.support >= STRONG_SUPPORT
    if rule.support < SUPPORT or not is_proven:
        return False
    if pattern not in rule.paths and len(rule.paths) < PATHS_FOR_A_WHOLE_HOST:
        return False
    opposed = {path for differing, paths in evidence.against.items() if differing <= names for path in paths}
    return pattern not in opposed and len(opposed) < PATHS_FOR_A_WHOLE_HOST and (pattern in rule.paths or not opposed)
