"""The settings of a crawl."""

import math
from dataclasses import dataclass, field

from pagestore import urls
from pagestore.errors import InputError
from pagestore.html.directives import AGENT
from pagestore.html.limits import LARGEST_PAGE
from pagestore.patterns import compile_patterns
from pagestore.version import VERSION

SCOPES = ("prefix", "host", "domain", "any")
ORDERS = ("breadth", "shallow", "importance", "focused")
USER_AGENT = f"{AGENT}/{VERSION} (link analysis crawler; obeys robots.txt)"

# These stay with the seeds that they were given with.
OF_SEEDS = ("scope", "include", "exclude", "max_depth", "ignore_robots")
# These hold for one command. Credentials are among them, so that they never reach the disk.
NEVER_STORED = ("max_pages", "refresh", "proxy", "header", "cookie", "auth")

_ORDER_SPELLINGS = {
    "bfs": "breadth",
    "breadth-first": "breadth",
    "pagerank": "importance",
    "topic": "focused",
}
_LEAST = {"max_pages": 1, "max_depth": 0, "max_size": 1, "delay": 0, "concurrency": 1, "timeout": 0.1}


@dataclass
class Options:
    """Each field is the flag of the same name, as `docs/crawling.md` describes it."""

    scope: str = "prefix"
    include: list[str] = field(default_factory=list)
    exclude: list[str] = field(default_factory=list)
    max_depth: int | None = None
    ignore_robots: bool = False

    max_pages: int | None = None
    max_size: int = LARGEST_PAGE
    refresh: bool = False
    order: str | None = None
    topic: str | None = None
    sitemaps: bool = True
    traps: bool = True
    check_external: bool = False
    check_assets: bool = False
    render: bool = False
    render_host: list[str] = field(default_factory=list)

    delay: float | None = None
    concurrency: int | None = None
    timeout: float = 30.0
    user_agent: str = USER_AGENT
    allow_private: bool = False
    insecure: bool = False

    proxy: str | None = field(default=None, repr=False)
    header: list[str] = field(default_factory=list, repr=False)
    cookie: list[str] = field(default_factory=list, repr=False)
    auth: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self.order = _ORDER_SPELLINGS.get(self.order or "", self.order) or ("focused" if self.topic else "breadth")
        for flag, value, choices in (("--scope", self.scope, SCOPES), ("--order", self.order, ORDERS)):
            if value not in choices:
                raise InputError(f"There is no {flag} {value!r}. Choose from: {', '.join(choices)}.")
        if self.order == "focused" and not any(map(str.isalnum, self.topic or "")):
            raise InputError('--order focused needs words to look for: add --topic "some words".')
        for name, least in _LEAST.items():
            number = getattr(self, name)
            if number is not None and not least <= number < math.inf:
                raise InputError(f"--{name.replace('_', '-')} must be a number from {least} up, not {number}.")
        if not (self.user_agent.strip() and self.user_agent.isascii() and self.user_agent.isprintable()):
            raise InputError("--user-agent must be one line of ASCII text.")
        compile_patterns(self.include, "--include")
        compile_patterns(self.exclude, "--exclude")
        self.render_host = sorted(set(map(_host_named, self.render_host)))


def _host_named(text: str) -> str:
    url = urls.resolve(text if "://" in text else f"https://{text}") or ""
    if not url.startswith(urls.WEB_SCHEMES) or url != f"{urls.origin_of(url)}/" or "*" in url or "," in url:
        raise InputError(f"--render-host takes one host, such as cdn.example.org, not {text!r}.")
    return urls.host_of(url)
