"""Keeps a crawl that follows strangers' links away from the private network it runs in."""

import ipaddress
import socket
from collections.abc import Callable, Iterable

from aiohttp.abc import AbstractResolver, ResolveResult
from aiohttp.resolver import ThreadedResolver

from crawler.addresses import literal_address

Address = ipaddress.IPv4Address | ipaddress.IPv6Address

_CARRYING_IPV4 = [ipaddress.ip_network(prefix) for prefix in ("::ffff:0:0/96", "64:ff9b::/96")]


class Refused(Exception):
    def __init__(self, address: str) -> None:
        super().__init__(f"{address} is a private address that no seed is on (see --allow-private)")


def plain_address(text: str) -> Address:
    """Parse an address. An IPv6 address that stands for an IPv4 one becomes that."""
    address = ipaddress.ip_address(text.partition("%")[0].strip("[]"))
    if isinstance(address, ipaddress.IPv6Address):
        if any(address in network for network in _CARRYING_IPV4):
            return ipaddress.IPv4Address(int(address) & 0xFFFFFFFF)
        return address.sixtofour or address
    return address


def is_public(address: Address) -> bool:
    is_site_local = isinstance(address, ipaddress.IPv6Address) and address.is_site_local
    return address.is_global and not (address.is_multicast or address.is_reserved or is_site_local)


class Guard(AbstractResolver):
    """The resolver of the crawl's connections, so the address that it passes is the one connected to.

    A seed's addresses are trusted as they are when its name is first looked up. A name that later
    points somewhere private gains nothing by having been a seed.
    """

    def __init__(
        self,
        resolver: AbstractResolver | None,
        seed_names: Iterable[str],
        trusted: Iterable[str],
        remember: Callable[[str, list[str]], None],
        allow_private: bool,
    ) -> None:
        self._resolver = resolver
        self._unresolved_seeds = set(seed_names)
        self._trusted = {plain_address(address) for address in trusted}
        self._remember = remember
        self._allow_private = allow_private
        self._on_loopback: set[str] = set()
        for name in list(self._unresolved_seeds):
            if literal_address(name):
                self._admit(name, [name])

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        self._resolver = self._resolver or ThreadedResolver()  # It belongs to the loop that makes it.
        found = await self._resolver.resolve(host, port, family)
        allowed = self._admit(host, [result["host"] for result in found])
        return [result for result in found if result["host"] in allowed]

    def check_literal(self, name: str) -> None:
        """Refuse a URL that has an address for a name. No resolver is asked about those."""
        if literal_address(name):
            self._admit(name, [name])

    def is_on_loopback(self, name: str) -> bool:
        return name in self._on_loopback

    def _admit(self, name: str, found: list[str]) -> list[str]:
        addresses = {text: plain_address(text) for text in found}
        if name in self._unresolved_seeds:
            self._unresolved_seeds.remove(name)
            private = {address for address in addresses.values() if not is_public(address)}
            self._trusted |= private
            self._remember(name, [str(address) for address in private])
        allowed = [
            text
            for text, address in addresses.items()
            if self._allow_private or is_public(address) or address in self._trusted
        ]
        if found and not allowed:
            raise Refused(found[0])
        if all(addresses[text].is_loopback for text in allowed):
            self._on_loopback.add(name)
        return allowed

    async def close(self) -> None:
        """The resolver is its owner's to close, and the system's holds nothing."""
