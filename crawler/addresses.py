"""The parts of a URL that a crawl reasons about."""

import ipaddress
from functools import cache, lru_cache
from typing import Any

from pagestore import urls


def path_of(key: str) -> str:
    """Return a URL's path and query."""
    return key[len(urls.origin_of(key)) :]


def name_of(host: str) -> str:
    """Return a host without its port."""
    return host if host.endswith("]") else host.rpartition(":")[0] or host


def literal_address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    if not (name[-1:].isdigit() or ":" in name):
        return None
    try:
        return ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return None


@lru_cache(1 << 16)
def domain_of(host: str) -> str:
    """Return the domain that a host's owner registered: `example.co.uk` for `www.example.co.uk:8080`."""
    name = name_of(host).removesuffix(".")
    return name if literal_address(name) else _public_suffixes().privatesuffix(name) or name


@cache
def _public_suffixes() -> Any:
    from publicsuffixlist import PublicSuffixList

    return PublicSuffixList()
