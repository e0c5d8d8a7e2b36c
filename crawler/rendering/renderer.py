"""Replaces the HTML of a reply with the page that its scripts build."""

import logging
import re
from dataclasses import replace

from playwright.async_api import Error

from crawler.dispatcher import Dispatcher, Job
from crawler.frontier import Task
from crawler.listings import read_listing
from crawler.net.fetcher import Fetcher, Reply, Trouble
from crawler.rendering.browser import Browser
from crawler.rendering.pacing import Pacer
from crawler.rendering.resources import Resources
from crawler.rendering.visit import Document, NotRendered, Rendered, Visit
from crawler.state import Crawl
from pagestore.compression import TooLarge, decode_content
from pagestore.documents.markup import is_html
from pagestore.errors import InputError
from pagestore.html.charset import sniff, to_utf8
from pagestore.html.limits import LARGEST_PAGE
from pagestore.warc.capture import Capture

RENDERED_FIELD = "Linksift-Rendered"

_XHTML = "application/xhtml+xml"
_HAS_SCRIPT = re.compile(rb"<script|\bon(?:load|error|pageshow)\s*=", re.IGNORECASE)
_OF_SENT_BODY = {
    "content-type",
    "content-encoding",
    "content-length",
    "etag",
    "last-modified",
    "content-md5",
    "content-digest",
    "repr-digest",
    "digest",
}

_log = logging.getLogger("linksift")


class Renderer:
    def __init__(self, crawl: Crawl, dispatcher: Dispatcher, fetcher: Fetcher, browser: Browser) -> None:
        self._seconds = crawl.options.timeout
        self._limit = min(crawl.options.max_size, LARGEST_PAGE)
        self._browser = browser
        self._pacer = Pacer(crawl, dispatcher, fetcher)
        self._resources = Resources(crawl, self._pacer)

    async def render(self, job: Job, reply: Reply) -> Reply:
        """Return the reply as it is to be recorded. One that has no scripts, or fails, is returned as it came."""
        capture = reply.capture
        if job.task != Task.FETCH or reply.trouble or not (capture and capture.is_whole_success):
            return reply
        content = self._scripted_page(capture)
        if content is None:
            return reply
        encoding = sniff(content, capture.header("content-type"))
        document = Document(capture.url, job.origin, f"{_media_type(capture)}; charset={encoding}", content)
        try:
            with self._pacer.lend_place(job.host):
                async with self._browser.tab() as tab:
                    rendered = await Visit(tab, document, self._resources).render(self._seconds, self._limit)
        except TooLarge as error:
            return replace(reply, trouble=Trouble.TOO_LARGE, cause=f"{error}, once rendered")
        except (NotRendered, Error) as error:
            cause = error if isinstance(error, NotRendered) else "its tab crashed or was closed"
            _log.warning(f"{capture.url} is kept unrendered: {cause}.")
            return reply
        if rendered.shortfall:
            _log.warning(f"{capture.url} may be incomplete: {rendered.shortfall}.")
        return replace(reply, capture=_as_rendered(capture, rendered))

    def _scripted_page(self, capture: Capture) -> bytes | None:
        try:
            content = decode_content(capture.body, capture.header("content-encoding"), self._limit)
            is_scripted = is_html(capture.media_type, content) and _HAS_SCRIPT.search(
                to_utf8(content, capture.header("content-type"))[0]
            )
            # A feed may be labelled as HTML, and quote a script.
            if is_scripted and read_listing(content, capture.url, limit=self._limit, plain_text=False) is None:
                return content
        except InputError:
            pass  # Reading the reply finds the same fault, and records it.
        return None


def _media_type(capture: Capture) -> str:
    return _XHTML if capture.media_type == _XHTML else "text/html"


def _as_rendered(capture: Capture, rendered: Rendered) -> Capture:
    if rendered.redirect:  # As a refresh, which the crawl and the extraction both take for a redirect.
        headers = [("Refresh", f"0; url={rendered.redirect}"), *capture.headers]
        return replace(capture, headers=headers, fields={RENDERED_FIELD: "redirect"})
    headers = [header for header in capture.headers if header[0].lower() not in _OF_SENT_BODY]
    headers.append(("Content-Type", f"{_media_type(capture)}; charset=utf-8"))
    return replace(capture, headers=headers, body=rendered.dom, fields={RENDERED_FIELD: "dom"})
