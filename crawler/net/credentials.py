"""Headers, cookies and passwords. Each belongs to one origin, and no message here shows a value."""

import base64
import re
import time
from collections.abc import Iterable
from http.cookies import BaseCookie
from pathlib import Path
from urllib.parse import unquote_to_bytes, urlsplit

import aiohttp
import yarl

from crawler.addresses import name_of, path_of
from crawler.options import Options
from pagestore import urls
from pagestore.errors import InputError
from pagestore.plaintext import read_text

_HEADER = re.compile(r"([!#$%&'*+.^_`|~0-9A-Za-z-]+)\s*:\s*([^\x00-\x08\x0a-\x1f\x7f]*)")
_COOKIE = re.compile(r"\s*([^\x00-\x20\x7f=;]+)\s*=([^\x00-\x1f\x7f;]*)")
_MOST_JARS = 10_000

GivenCookie = tuple[str, str, str]  # Name, value and path.


def basic_auth(user_and_password: bytes) -> str:
    return "Basic " + base64.b64encode(user_and_password).decode()


def auth_in_url(url: str) -> str | None:
    """Return the Authorization header for a URL's `user:password@`."""
    parts = urlsplit(url)
    if not parts.username and not parts.password:
        return None
    return basic_auth(unquote_to_bytes(f"{parts.username or ''}:{parts.password or ''}"))


class Credentials:
    """The flags' values go to `origins`, the seeds' own. A password in a seed goes to that seed's origin alone."""

    def __init__(self, options: Options, origins: Iterable[str], seeds: list[str]) -> None:
        headers = dict(map(_parse_header, options.header))
        if options.auth is not None:
            if ":" not in options.auth:
                raise InputError("--auth takes USER:PASSWORD.")
            headers["Authorization"] = basic_auth(options.auth.encode())
        origins = list(origins)
        self._headers = dict.fromkeys(origins, headers) if headers else {}
        for seed in seeds:
            if "@" in seed and (auth := auth_in_url(seed)):
                origin = urls.origin_of(urls.resolve(seed) or "")
                self._headers[origin] = headers | {"Authorization": auth}
        self._cookies: dict[str, list[GivenCookie]] = {}
        for given in options.cookie:
            for origin, cookies in _parse_cookies(given, origins).items():
                self._cookies.setdefault(origin, []).extend(cookies)
        # A jar for each origin, because one jar would share a name's cookies among its ports and schemes.
        self._jars: dict[str, aiohttp.CookieJar] = {}

    @property
    def secured_origins(self) -> list[str]:
        """The origins that get a password or a cookie, without which they would answer otherwise."""
        with_secrets = (
            origin for origin, headers in self._headers.items() if headers.keys() & {"Authorization", "Cookie"}
        )
        return sorted({*with_secrets, *self._cookies})

    def headers_for(self, url: str) -> dict[str, str]:
        origin = urls.origin_of(url)
        headers = dict(self._headers.get(origin, ()))
        cookies = {name: value for name, value, path in self._cookies.get(origin, ()) if path_of(url).startswith(path)}
        if origin in self._jars:
            received = self._jars[origin].filter_cookies(yarl.URL(url, encoded=True))
            cookies |= {name: morsel.coded_value for name, morsel in received.items()}
        if cookies:
            pairs = [f"{name}={value}" for name, value in cookies.items()]
            headers["Cookie"] = "; ".join([*filter(None, [headers.get("Cookie")]), *pairs])
        return headers

    def receive(self, url: str, cookies: "BaseCookie[str]") -> None:
        origin = urls.origin_of(url)
        jar = self._jars.pop(origin, None)
        self._jars[origin] = jar = aiohttp.CookieJar(unsafe=True, quote_cookie=False) if jar is None else jar
        jar.update_cookies(cookies, yarl.URL(url, encoded=True))
        if len(self._jars) > _MOST_JARS:
            del self._jars[next(iter(self._jars))]


def _parse_header(text: str) -> tuple[str, str]:
    match = _HEADER.fullmatch(text.strip())
    if not match:
        raise InputError('--header takes "Name: value", on one line.')
    return match[1].title(), match[2]


def _parse_cookies(given: str, origins: list[str]) -> dict[str, list[GivenCookie]]:
    """As with curl, a value with no `=` is the name of a file."""
    if "=" not in given:
        if not Path(given).is_file():
            raise InputError("--cookie takes NAME=VALUE, or the name of a cookies.txt file that exists.")
        return _read_cookie_file(Path(given), origins)
    pairs = [_COOKIE.fullmatch(pair) for pair in given.split(";") if pair.strip()]
    if not all(pairs):
        raise InputError('--cookie takes NAME=VALUE, or several as "a=1; b=2", on one line.')
    return {origin: [(pair[1], pair[2].strip(), "/") for pair in pairs if pair] for origin in origins}


def _read_cookie_file(path: Path, origins: list[str]) -> dict[str, list[GivenCookie]]:
    """Read the Netscape format that browsers' extensions, curl and wget write."""
    cookies: dict[str, list[GivenCookie]] = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        line = line.strip().removeprefix("#HttpOnly_")
        if not line or line.startswith("#"):
            continue
        fields = line.split("\t") if "\t" in line else line.split(None, 6)
        domain, subdomains, folder, secure, expires, name, value = [*fields, *[""] * 7][:7]
        if not _COOKIE.fullmatch(f"{name}={value}") or not re.fullmatch(r"\d*(\.\d+)?", expires):
            raise InputError(f"{path}, line {number}: expected the seven fields of a cookies.txt file.")
        if 0 < int(expires.partition(".")[0] or 0) < time.time():
            continue
        domain = domain.lower().lstrip(".")
        for origin in origins:
            host = name_of(urls.host_of(origin))
            is_for_host = host == domain or (subdomains.upper() == "TRUE" and host.endswith(f".{domain}"))
            if is_for_host and (secure.upper() != "TRUE" or origin.startswith("https:")):
                cookies.setdefault(origin, []).append((name, value, folder))
    if not cookies:
        raise InputError(f"{path} has no cookie for the seeds' hosts that is still valid.")
    return cookies
