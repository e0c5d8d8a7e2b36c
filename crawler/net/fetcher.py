"""Makes one HTTP request: the URL as written, no redirect followed, and nothing read past a limit."""

import contextlib
import errno
import os
import socket
import ssl
import urllib.request
from dataclasses import dataclass, field
from enum import Enum, auto

import aiohttp
import yarl

from crawler.addresses import literal_address, name_of
from crawler.net.credentials import Credentials, auth_in_url
from crawler.net.guard import Guard, Refused, plain_address
from crawler.net.headers import without_secrets
from crawler.options import Options
from pagestore import urls
from pagestore.compression import TooLarge
from pagestore.errors import InputError
from pagestore.warc.capture import Capture, Record

_TIMEOUTS_A_REPLY = 10  # A reply that trickles may take this many times --timeout in all.
_LONGEST_HEADER = 1 << 16
_MOST_HEADERS = 1000  # aiohttp's own 128 is too few for a page that names each of its preloads and cookies.
_HEADERS = {
    "Accept": "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
    "Accept-Encoding": "gzip, deflate, br, zstd",
}


class Trouble(Enum):
    UNREACHABLE = auto()  # No connection was made, so the host's other URLs would fare no better.
    BROKEN = auto()
    TOO_LARGE = auto()
    REFUSED = auto()  # By the guard.


@dataclass
class Reply:
    """A capture, or trouble with its cause. A reply that is too large has both."""

    capture: Capture | None = None
    trouble: Trouble | None = None
    cause: str = ""
    sets_cookie: bool = False


@dataclass(frozen=True)
class Fetch:
    url: str
    limit: int  # Bytes of body to accept. 0 reads none.
    cut: bool = False  # Whether a longer body is cut at the limit, not refused.
    headers: dict[str, str] = field(default_factory=dict)
    is_anonymous: bool = False  # Whether to go without the credentials and cookies of its origin.


class Fetcher:
    def __init__(self, options: Options, guard: Guard, credentials: Credentials) -> None:
        self._options = options
        self._guard = guard
        self._credentials = credentials
        self._proxies = proxies_of(options)
        self._sessions: dict[bool, aiohttp.ClientSession] = {}

    def _session(self, is_proxied: bool) -> aiohttp.ClientSession:
        if is_proxied not in self._sessions:
            # The user chose the proxy, so the connection to it is not the guard's to judge.
            connector = aiohttp.TCPConnector(
                resolver=None if is_proxied else self._guard,
                limit=0,
                ssl=not self._options.insecure,
                ttl_dns_cache=300,
            )
            wait = self._options.timeout
            self._sessions[is_proxied] = aiohttp.ClientSession(
                connector=connector,
                timeout=aiohttp.ClientTimeout(total=wait * _TIMEOUTS_A_REPLY, connect=wait, sock_read=wait),
                headers={"User-Agent": self._options.user_agent, **_HEADERS},
                cookie_jar=aiohttp.DummyCookieJar(),
                auto_decompress=False,
                max_line_size=_LONGEST_HEADER,
                max_field_size=_LONGEST_HEADER,
                max_headers=_MOST_HEADERS,
            )
        return self._sessions[is_proxied]

    async def fetch(self, fetch: Fetch) -> Reply:
        try:
            return await self._request(fetch)
        except Refused as refusal:
            return Reply(trouble=Trouble.REFUSED, cause=str(refusal))
        except (
            aiohttp.ClientConnectorError,
            aiohttp.ConnectionTimeoutError,
            aiohttp.ClientHttpProxyError,
        ) as error:
            return Reply(trouble=Trouble.UNREACHABLE, cause=_why_unreachable(error))
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError, ValueError) as error:
            return Reply(trouble=Trouble.BROKEN, cause=_why_broken(error))

    async def _request(self, fetch: Fetch) -> Reply:
        name = name_of(urls.host_of(fetch.url))
        self._guard.check_literal(name)
        headers = fetch.headers | ({} if fetch.is_anonymous else self._credentials.headers_for(fetch.url))
        proxy, proxy_headers = self._proxy_for(fetch.url, name)
        if proxy is not None:
            await self._check_before_proxy(name)
            if fetch.url.startswith("http:"):  # No tunnel is made, and the proxy takes its header out.
                headers, proxy_headers = headers | proxy_headers, {}
        url = yarl.URL(fetch.url, encoded=True)
        async with self._session(proxy is not None).get(
            url, headers=headers, allow_redirects=False, proxy=proxy, proxy_headers=proxy_headers or None
        ) as response:
            received = [(key.decode("latin-1"), value.decode("latin-1")) for key, value in response.raw_headers]
            kept = without_secrets(received)
            capture = Capture(fetch.url, Record.RESPONSE, response.status, kept)
            reply = Reply(capture, sets_cookie=len(kept) < len(received) and bool(response.cookies))
            if reply.sets_cookie and not fetch.is_anonymous:
                self._credentials.receive(fetch.url, response.cookies)
            if fetch.limit:
                body = await _read_body(response, fetch)
                if body is None and capture.is_whole_success:
                    reply.trouble, reply.cause = Trouble.TOO_LARGE, str(TooLarge(fetch.limit))
                capture.body = body or b""
            return reply

    def _proxy_for(self, url: str, name: str) -> tuple[str | None, dict[str, str]]:
        proxy = self._proxies.get(url.partition(":")[0])
        if proxy is None:
            return None, {}
        if self._options.proxy is None:  # From the environment, which has its exceptions.
            is_local = name == "localhost" or (literal_address(name) and plain_address(name).is_loopback)
            if is_local or urllib.request.proxy_bypass_environment(urls.host_of(url)):  # type: ignore[attr-defined]
                return None, {}
        auth = auth_in_url(proxy)
        return urls.resolve(proxy), {"Proxy-Authorization": auth} if auth else {}

    async def _check_before_proxy(self, name: str) -> None:
        """The proxy makes its own look-up, so ours is the best check there is. A name may be known only to it."""
        if not literal_address(name):
            with contextlib.suppress(OSError):
                await self._guard.resolve(name, 0, socket.AF_UNSPEC)

    async def close(self) -> None:
        for session in self._sessions.values():
            await session.close()


def proxies_of(options: Options) -> dict[str, str]:
    """Return the proxy for each scheme: --proxy, or else `http_proxy` and `https_proxy`."""
    named = urllib.request.getproxies_environment()
    proxies = {}
    for scheme in ("http", "https"):
        if proxy := named.get(scheme) if options.proxy is None else options.proxy:
            proxies[scheme] = proxy = proxy if "://" in proxy else f"http://{proxy}"
            if not (urls.resolve(proxy) or "").startswith(urls.WEB_SCHEMES):
                source = f"The variable {scheme}_proxy" if options.proxy is None else "--proxy"
                raise InputError(f"{source} must be an http or https URL, such as http://proxy.example.org:3128.")
    return proxies


async def _read_body(response: aiohttp.ClientResponse, fetch: Fetch) -> bytes | None:
    """Return the body as it was sent, or None if it is too large."""
    if not fetch.cut and (response.content_length or 0) > fetch.limit and response.status != 304:
        return None
    chunks, size = [], 0
    while chunk := await response.content.readany():
        chunks.append(chunk)
        size += len(chunk)
        if size > fetch.limit:
            return b"".join(chunks)[: fetch.limit] if fetch.cut else None
    return b"".join(chunks)


def _why_unreachable(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientHttpProxyError):
        return f"the proxy answered HTTP {error.status}"
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        problem = getattr(error.certificate_error, "verify_message", "not valid")
        return f"its TLS certificate is refused: {problem.rstrip('.')} (see --insecure)"
    if not isinstance(error, aiohttp.ClientConnectorError):
        return "timed out while connecting"
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return f"the name {error.host} was not found"
    if isinstance(error.os_error, ssl.SSLError):
        return f"TLS failed ({error.os_error.reason})"
    cause = os.strerror(error.os_error.errno or errno.ECONNREFUSED).lower()
    return f"{cause} by the proxy" if isinstance(error, aiohttp.ClientProxyConnectionError) else cause


def _why_broken(error: Exception) -> str:
    """Say it in our own words: aiohttp's can quote the request or the reply, credentials and all."""
    if isinstance(error, TimeoutError):
        return "timed out"
    if isinstance(error, aiohttp.ClientPayloadError):
        return "the reply was cut off"
    if isinstance(error, aiohttp.ClientResponseError | aiohttp.http.HttpProcessingError):
        return "the reply is not valid HTTP"
    return "the URL cannot be requested" if isinstance(error, ValueError) else "the connection was lost"
