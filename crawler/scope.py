"""Which URLs a crawl may fetch.

A seed's ground is its host and folder, as in `example.org/docs/`. The scheme is no part of it, so a site's
http and https pages are in scope together. Each ground has the limits that its seed was last given with,
and one ground that admits a URL is enough.
"""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from urllib.parse import unquote

from crawler.addresses import domain_of, name_of, path_of
from crawler.frontier import Frontier
from pagestore import urls
from pagestore.store.manifest import fingerprint


@dataclass(frozen=True)
class Limits:
    scope: str
    include: list[str]
    exclude: list[str]
    max_depth: int | None
    ignore_robots: bool

    def refusal(self, key: str, depth: int) -> str | None:
        """Say why a URL within the scope is not to be fetched."""
        if _is_found(self.exclude, key):
            return "matches --exclude"
        if self.include and not _is_found(self.include, key):
            return "matches no --include"
        if self.max_depth is not None and depth > self.max_depth:
            return "beyond --max-depth"
        return None


def _is_found(patterns: Iterable[str], key: str) -> bool:
    # People write a pattern as they read the URL, so `/café/` finds `/caf%C3%A9/`.
    return any(re.search(pattern, key) or ("%" in key and re.search(pattern, unquote(key))) for pattern in patterns)


def ground_of(key: str) -> str:
    return urls.folder_of(key).partition("://")[2]


class Grounds:
    """The seeds' grounds as the frontier keeps them. A million seeds can share one set of limits."""

    def __init__(self, frontier: Frontier) -> None:
        self._frontier = frontier
        self.limits = {name: Limits(**note) for name, note in frontier.notes("limits")}
        self.has_changed = False
        self._last_shared: tuple[str, str] | None = None

    def name_limits(self, limits: Limits) -> str:
        name = fingerprint(asdict(limits))
        self.limits[name] = limits
        self._frontier.set_note("limits", name, asdict(limits))
        return name

    def all(self) -> Iterable[tuple[str, str]]:
        return ((ground, note[0]) for ground, note in self._frontier.notes("grounds"))

    def set_limits(self, ground: str, limits: str, seed: str | None = None) -> None:
        """A ground also remembers its seed, as long as it has only one."""
        if (ground, limits) == self._last_shared:  # A list of seeds tends to have runs from one folder.
            return
        earlier = self._frontier.note("grounds", ground)
        only_seed = seed if earlier is None or earlier[1] == seed else earlier[1] if seed is None else None
        self._last_shared = (ground, limits) if only_seed is None else None
        if earlier != [limits, only_seed]:
            self._frontier.set_note("grounds", ground, [limits, only_seed])
            self.has_changed |= earlier is None or earlier[0] != limits

    def of_seed(self, key: str) -> str:
        return str(self._frontier.note("moved", key) or ground_of(key))

    def widen(self, seed: str) -> tuple[str, str] | None:
        """Make the root of a seed's host its ground. Return that, and its limits."""
        note = self._frontier.note("grounds", self.of_seed(seed))
        if note is None:
            return None
        root = f"{urls.host_of(seed)}/"
        if note[1] == seed and root != self.of_seed(seed):
            self._frontier.set_note("grounds", self.of_seed(seed), None)
        self.set_limits(root, note[0], seed)
        self._frontier.set_note("moved", seed, root)
        return root, note[0]

    def follow(self, source: str, target: str) -> tuple[str, str, str | None] | None:
        """Let a seed's ground follow its redirect, unless that leads to another site.

        Return the new ground, its limits, and the ground that it replaces, if any.
        """
        old = self.of_seed(source)
        old_host, slash, folder = old.partition("/")
        host, path = urls.host_of(target), path_of(target)
        is_upgrade = source.startswith("http://") and target.startswith("https://")
        before, after = (name_of(old_host), name_of(host)) if is_upgrade else (old_host, host)
        note = self._frontier.note("grounds", old)
        if note is None or before.removeprefix("www.") != after.removeprefix("www."):
            return None
        # `/docs` turns out to be the folder `/docs/`. But `/` leading to `/en/` still means the whole site.
        as_folder = f"{path_of(source)}/"
        if is_folder := path.startswith(as_folder):
            new = ground_of(urls.origin_of(target) + as_folder)
        else:
            new = host + slash + folder if path.startswith(slash + folder) else ground_of(target)
        self.set_limits(new, note[0], target if new != old else None)
        self._frontier.set_note("moved", target, new)
        if not is_folder or note[1] != source:
            return new, note[0], None
        self._frontier.set_note("grounds", old, None)
        self._frontier.set_note("moved", source, new)
        return new, note[0], old


class Scope:
    def __init__(self, grounds: Grounds) -> None:
        self._grounds = grounds
        self._by_prefix: dict[str, tuple[Limits, ...]] = {}
        self._by_host: dict[str, tuple[Limits, ...]] = {}  # Every seed's host is here.
        self._by_domain: dict[str, tuple[Limits, ...]] = {}  # "" stands for anywhere.
        self._exclusions: set[str] = set()
        self._ignoring_robots: set[str] = set()
        for ground, limits in grounds.all():
            self._add(ground, grounds.limits[limits])

    def _add(self, ground: str, limits: Limits) -> None:
        host = ground.partition("/")[0]
        self._by_host.setdefault(host, ())
        if limits.scope in ("prefix", "host"):
            table, name = (self._by_prefix, ground) if limits.scope == "prefix" else (self._by_host, host)
        else:
            table, name = self._by_domain, domain_of(host) if limits.scope == "domain" else ""
        if limits not in table.get(name, ()):
            table[name] = (*table.get(name, ()), limits)
        self._exclusions.update(limits.exclude)
        if limits.ignore_robots:
            self._ignoring_robots.add(host)

    def follow_seed(self, source: str, target: str) -> bool:
        """Tell whether a seed's redirect stays on its site, and if so take the scope along."""
        moved = self._grounds.follow(source, target)
        if moved:
            ground, limits, replaced = moved
            self._by_prefix.pop(replaced or "", None)
            self._add(ground, self._grounds.limits[limits])
        return moved is not None

    def widen_to_host(self, seed: str) -> None:
        """A seed that is a sitemap or a feed speaks for its whole host, wherever it stands."""
        if widened := self._grounds.widen(seed):
            self._add(widened[0], self._grounds.limits[widened[1]])

    def _wider_than_host(self, host: str) -> tuple[Limits, ...]:
        return self._by_domain.get(domain_of(host), ()) + self._by_domain.get("", ()) if self._by_domain else ()

    def covers(self, host: str) -> bool:
        """Tell whether any of a host is in scope."""
        return host in self._by_host or bool(self._wider_than_host(host))

    def limits_for(self, key: str, host: str) -> tuple[Limits, ...]:
        """Return the limits of each seed in whose scope a URL is."""
        found = self._wider_than_host(host)
        if host in self._by_host:
            found += self._by_host[host]
            ground = host
            for segment in path_of(key).partition("?")[0].split("/"):
                ground += f"{segment}/"
                found += self._by_prefix.get(ground, ())
        return found

    def is_excluded(self, key: str) -> bool:
        """Tell whether any seed's --exclude names a URL, which then is not even checked."""
        return _is_found(self._exclusions, key)

    def ignores_robots(self, host: str) -> bool:
        return host in self._ignoring_robots
