"""Which of a reply's headers may be written to a collection."""

import re

from pagestore.warc.capture import Headers

_SECRET = {
    "authentication-info",
    "authorization",
    "cookie",
    "proxy-authentication-info",
    "proxy-authorization",
    "set-cookie",
    "set-cookie2",
}
_WITH_URLS = {"location", "content-location", "link", "refresh"}
_USERINFO = re.compile(r"""((?:^|[<=\s"'])(?:[a-z][a-z0-9+.-]{0,30}:)?//)[^/?#\s<>]*@""", re.IGNORECASE)


def without_secrets(headers: Headers) -> Headers:
    """Drop the headers that carry credentials, and the `user:password@` of URLs in the others."""
    return [
        (name, _USERINFO.sub(r"\1", value) if "@" in value and name.lower() in _WITH_URLS else value)
        for name, value in headers
        if name.lower() not in _SECRET
    ]
