"""The guard, TLS, proxies and credentials. Every name here is made up, and leads to our own servers."""

import base64
import datetime
import gzip
import ipaddress
import socket
import ssl

import psutil
import pytest
from aiohttp.abc import AbstractResolver
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import crawler
import linksift
from crawler.frontier import open_frontier
from crawler.net.guard import is_public, plain_address
from tests.support import command
from tests.support.content import outcomes, pages, urls
from tests.support.needs import missing
from tests.support.web import Answer, page, redirect, text

SECOND = "127.0.0.2"


class Names(AbstractResolver):
    """Each name has an address, or a list of them that it gives in turn."""

    def __init__(self, addresses):
        self.addresses = addresses

    async def resolve(self, host, port=0, family=socket.AF_INET):
        address = self.addresses[host]
        address = address if isinstance(address, str) else address.pop(0) if len(address) > 1 else address[0]
        return [{"hostname": host, "host": address, "port": port, "family": socket.AF_INET, "proto": 0, "flags": 0}]

    async def close(self):
        pass


def crawled(folder):
    with open_frontier(folder) as frontier:
        return {row["url"]: row["outcome"] for row in frontier.url_rows()}


@pytest.fixture
def inner(serve):
    """A server on a loopback address that no seed is on."""
    try:
        return serve({"*": page("internal")}, address=SECOND)
    except OSError:
        missing(f"{SECOND} is not an address of this machine")


def test_links_and_redirects_to_private_addresses_are_refused(tmp_path, serve, inner):
    hosts = [SECOND, "intranet.test", "0x7f000002", f"[::ffff:{SECOND}]"]
    inward = [f"http://{host}:{inner.port}/{number}" for number, host in enumerate(hosts)]
    neighbour = serve({"/": page("on the seed's address")})
    home = page("home", *inward, "bounce", neighbour.url) + f"<img src={inner.url}/i.png>"
    web = serve({"/": home, "/bounce": redirect(f"{inner.url}/bounced")})
    names = Names({"site.test": "127.0.0.1", "intranet.test": SECOND})
    crawler.crawl(tmp_path, [f"http://site.test:{web.port}/"], scope="any", check_assets=True, resolver=names)
    assert inner.requests == []
    assert [outcome for url, outcome in crawled(tmp_path).items() if f":{inner.port}/" in url] == ["blocked"] * 6
    assert crawled(tmp_path)[f"{neighbour.url}/"] == "stored"

    crawler.crawl(tmp_path, allow_private=True, resolver=names)
    assert {"/0", "/1", "/2", "/bounced"} <= set(inner.paths)


def test_a_seeds_name_that_later_points_elsewhere_gains_nothing(tmp_path, serve, inner):
    web = serve({"/": page("home", f"http://site.test:{inner.port}/")})
    names = Names({"site.test": ["127.0.0.1", SECOND]})
    crawler.crawl(tmp_path, [f"http://site.test:{web.port}/"], scope="any", resolver=names)
    assert (inner.requests, crawled(tmp_path)[f"http://site.test:{inner.port}/"]) == ([], "blocked")


def test_robots_txt_cannot_redirect_inwards(site, serve, inner):
    web = serve({"/robots.txt": redirect(f"{inner.url}/robots.txt"), "/": page("home")})
    with pytest.raises(linksift.CrawlError, match="private address"):
        site.crawl(web.url)
    assert inner.requests == []


@pytest.mark.parametrize(
    ("address", "expected"),
    [(text, False) for text in ("10.0.0.1", "172.16.0.1", "192.168.1.1", "169.254.1.1", "100.64.0.1", "0.0.0.0")]
    + [(text, False) for text in ("::1", "::", "fe80::1%eth0", "fd00::1", "fec0::1", "64:ff9b::a00:1", "2002:a00:1::")]
    + [("93.184.215.14", True), ("2606:2800::1", True), ("::ffff:93.184.215.14", True)],
)
def test_which_addresses_are_public(address, expected):
    assert is_public(plain_address(address)) == expected


def test_a_seed_that_moves_to_www_stays_in_scope_and_a_domain_has_its_subdomains(tmp_path, serve):
    def home(asked):
        if not asked.headers["Host"].startswith("www."):
            return redirect(f"http://www.shop.co.uk:{web.port}/")
        return page("home", "a", f"http://blog.shop.co.uk:{web.port}/b", f"http://rival.co.uk:{web.port}/c")

    web = serve({"/": home, "*": page("more")})
    names = Names(dict.fromkeys(("shop.co.uk", "www.shop.co.uk", "blog.shop.co.uk", "rival.co.uk"), "127.0.0.1"))
    crawler.crawl(tmp_path, [f"shop.co.uk:{web.port}"], resolver=names)
    assert web.paths == ["/", "/", "/a"]
    crawler.crawl(tmp_path, scope="domain", resolver=names)
    assert web.paths[3:] == ["/b"]


@pytest.fixture
def self_signed(tmp_path):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "staging")])
    now = datetime.datetime.now(datetime.UTC)
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now.replace(tzinfo=None), datetime.datetime(2100, 1, 1)
    )
    builder = builder.add_extension(
        x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (tmp_path / "server.pem").write_bytes(private + builder.sign(key, hashes.SHA256()).public_bytes(pem))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "server.pem")
    return context


def test_a_seed_that_moves_to_https_stays_in_scope_if_its_certificate_is_accepted(site, serve, self_signed):
    secure = serve({"/": page("home", "a"), "/a": page("a")}, tls=self_signed)
    plain = serve({"/": redirect(secure.url)})
    with pytest.raises(linksift.CrawlError, match=r"TLS certificate is refused.*--insecure"):
        site.crawl(plain.url)
    site.crawl(plain.url, insecure=True)
    assert set(pages(site, secure.url)) == {"/", "/a"}


def everything_in(folder):
    contents = (path.read_bytes() for path in folder.rglob("*") if path.is_file())
    return b"".join(gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content for content in contents)


def test_credentials_reach_their_own_origin_and_nothing_else(tmp_path, serve):
    basic = base64.b64encode(b"editor:SECRET-p@ss").decode()

    def private(asked):
        is_known = asked.headers.get("Authorization") == f"Basic {basic}" and asked.headers["X-Key"] == "SECRET-key"
        content = page("inside", "a", "away", f"{other.url}/linked")
        return Answer(content, headers={"Set-Cookie": "session=SECRET-session"}) if is_known else Answer(status=401)

    other = serve({"*": page("outside")})
    web = serve({"*": private, "/away": redirect(f"{other.url}/redirected")})
    folder = tmp_path / "collection"
    flags = ["--header", "X-Key: SECRET-key", "--cookie", "given=SECRET-cookie", "--scope", "any", "-c", folder]
    done = command.linksift("build", web.url.replace("//", "//editor:SECRET-p%40ss@"), *flags)

    assert web.requests[-1].headers["Cookie"] == "given=SECRET-cookie; session=SECRET-session"
    assert sorted(other.paths) == ["/linked", "/redirected"]
    assert not any(asked.headers.keys() & {"Authorization", "Cookie", "X-Key"} for asked in other.requests)
    site = linksift.Collection(folder)
    written = everything_in(folder) + f"{done.stdout}{done.stderr}{urls(site)}{pages(site)}".encode()
    assert b"inside" in written
    assert b"SECRET" not in written and basic.encode() not in written

    with pytest.raises(linksift.InputError, match="Give them again"):
        site.crawl(refresh=True)
    changes = site.crawl(refresh=True, auth="editor:SECRET-p@ss", header="X-Key: SECRET-key")["crawl"]["changes"]
    assert changes["gone"] == []


def test_a_password_in_one_seed_is_not_sent_to_another(site, serve):
    first, second = serve({"/": page("one")}), serve({"/": page("two")})
    site.crawl(first.url.replace("//", "//a:b@"), second.url)
    assert {asked.headers.get("Authorization") for asked in first.requests} == {"Basic YTpi"}
    assert {asked.headers.get("Authorization") for asked in second.requests} == {None}


def test_a_cookie_file(site, serve, tmp_path):
    web = serve({"/": page("home", "app/a"), "/app/a": page("a")})
    rows = [
        "# Netscape HTTP Cookie File",
        "#HttpOnly_127.0.0.1\tFALSE\t/\tFALSE\t0\teverywhere\t1",
        "127.0.0.1\tFALSE\t/app/\tFALSE\t4102444800\tin_app\t2",
        "127.0.0.1\tFALSE\t/\tFALSE\t1\texpired\t3",
        "127.0.0.1\tFALSE\t/\tTRUE\t0\thttps_only\t4",
        ".example.org\tTRUE\t/\tFALSE\t0\tforeign\t5",
    ]
    (tmp_path / "cookies.txt").write_text("\r\n".join(rows))
    site.crawl(web.url, cookie=str(tmp_path / "cookies.txt"))
    sent = {asked.path: asked.headers["Cookie"] for asked in web.requests}
    assert (sent["/"], sent["/app/a"]) == ("everywhere=1", "everywhere=1; in_app=2")


def test_a_proxy(site, serve, inner):
    """The proxy answers for a server that is itself never asked."""
    hidden = serve({})
    content = {f"{hidden.url}/": page("through the proxy", inner.url), f"{hidden.url}/robots.txt": text("")}
    proxy = serve(content)
    site.crawl(hidden.url, scope="any", proxy=proxy.url.replace("//", "//me:SECRET@"))
    assert outcomes(site) == {f"{hidden.url}/": "stored", f"{inner.url}/": "blocked"}
    assert {asked.headers["Proxy-Authorization"] for asked in proxy.requests} == {"Basic bWU6U0VDUkVU"}
    assert (hidden.requests, [asked for asked in proxy.requests if SECOND in asked.path]) == ([], [])
    assert b"SECRET" not in everything_in(site.path)


def test_only_http_is_fetched_and_nothing_listens(site, serve, tmp_path):
    def home(_):
        listening.extend(each.laddr.port for each in psutil.Process().net_connections() if each.status == "LISTEN")
        return page("home", local.as_uri(), "to-file", "data:text/html,hello")

    listening = []
    local = tmp_path / "local.html"
    local.write_text("private")
    web = serve({"/": home, "/to-file": redirect(local.as_uri())})
    before = {each.laddr.port for each in psutil.Process().net_connections() if each.status == "LISTEN"}
    site.crawl(web.url, scope="any")
    assert outcomes(site, web.url) == {"/": "stored", "/to-file": "redirect", local.as_uri(): "out of scope"}
    assert set(listening) == before


def test_pages_that_wanted_credentials_are_tried_again_with_them(site, serve):
    def members(asked):
        return page("inside") if asked.headers.get("Cookie") == "key=right" else Answer(status=403)

    web = serve({"/": page("home", "members"), "/members": members})
    assert [site.crawl(web.url, cookie=given)["pages"] for given in ([], "key=wrong", "key=right")] == [1, 1, 2]
