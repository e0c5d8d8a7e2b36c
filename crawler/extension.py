"""A Scrapy extension with which someone's own spider writes into a collection.

It runs in that spider's process, so it loads neither numba nor pyarrow.
"""

import contextlib
import logging
from pathlib import Path
from typing import Self

from scrapy import signals
from scrapy.crawler import Crawler
from scrapy.exceptions import CloseSpider, NotConfigured
from scrapy.http import Request, Response
from scrapy.http.request import NO_CALLBACK
from scrapy.utils.asyncio import create_looping_call
from scrapy.utils.defer import deferred_from_coro

from crawler.net.headers import without_secrets
from pagestore import urls
from pagestore.errors import LinksiftError
from pagestore.store.durable import sync_file
from pagestore.store.seeds import SEEDS_SUFFIX
from pagestore.store.writer import JOURNALS, Writer
from pagestore.warc.capture import Capture, Record
from pagestore.warc.journal import JournalWriter, new_journal_paths

_COMMIT_SECONDS = 1.0
_SOURCE = "crawl"
_PREFIX = "spider"
_CLOSE_REASON = "linksift_error"
_TAP_ORDER = 899  # Next after the HTTP cache, and so before redirects, retries and decompression.
_EXPANSION = 5  # What compressed HTML is taken to grow by, because a journal is full by its decoded size.
_WITHOUT_WHOLE_BODY = (206, 304)
_CUT_SHORT = {"dataloss", "download_stopped"}

_log = logging.getLogger("linksift")


class CollectionWriter:
    """Writes a spider's responses into the collection that the setting LINKSIFT_COLLECTION names."""

    def __init__(self, crawler: Crawler, root: Path) -> None:
        self._crawler = crawler
        self._root = root
        self._journals: _Journals | None = None

    @classmethod
    def from_crawler(cls, crawler: Crawler) -> Self:
        folder = crawler.settings.get("LINKSIFT_COLLECTION")
        if not folder:
            raise NotConfigured("set LINKSIFT_COLLECTION to the folder of a collection")
        extension = cls(crawler, Path(folder).expanduser().absolute())
        # No signal will do: `response_downloaded` misses cache hits, and `response_received` misses redirects.
        crawler.settings["DOWNLOADER_MIDDLEWARES"][_Tap] = _TAP_ORDER
        crawler.signals.connect(extension._open, signals.spider_opened)
        crawler.signals.connect(extension._close, signals.spider_closed)
        return extension

    def _open(self) -> None:
        try:
            self._journals = _Journals(self._root)
        except (LinksiftError, OSError) as error:
            _log.error(f"The spider is stopped, because LINKSIFT_COLLECTION cannot be written: {error}")
            raise CloseSpider(_CLOSE_REASON) from None
        self._clock = create_looping_call(self._commit)
        self._clock.start(_COMMIT_SECONDS, now=False)

    def record(self, request: Request, response: Response) -> None:
        if self._journals is not None and (capture := _capture_of(request, response)):
            # A spider that hands its `meta` on also hands on the mark of a start request.
            is_seed = bool(request.meta.get("is_start_request")) and not request.meta.get("depth")
            try:
                self._journals.write(capture, is_seed)
            except OSError as error:
                self._give_up(error)

    def _commit(self) -> None:
        if self._journals is not None:
            try:
                self._journals.commit()
            except OSError as error:
                self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        """A record may be half written, so nothing more is committed."""
        _log.error(f"The spider is stopped, because {self._root} cannot be written: {error.strerror or error}.")
        self._release()
        deferred_from_coro(self._crawler.engine.close_spider_async(reason=_CLOSE_REASON))

    def _close(self) -> None:
        self._commit()
        self._release()

    def _release(self) -> None:
        if self._journals is not None:
            journals, self._journals = self._journals, None
            self._clock.stop()
            journals.close()


class _Tap:
    """The downloader middleware that shows the extension each response as it was sent."""

    def __init__(self, extension: CollectionWriter) -> None:
        self._extension = extension

    @classmethod
    def from_crawler(cls, crawler: Crawler) -> Self:
        extension = crawler.get_extension(CollectionWriter)
        assert extension is not None
        return cls(extension)

    def process_response(self, request: Request, response: Response) -> Response:
        self._extension.record(request, response)
        return response


def _capture_of(request: Request, response: Response) -> Capture | None:
    """Return None for a response that is not what a visitor to its URL gets."""
    url = urls.resolve(response.url)
    is_for_robots = request.meta.get("dont_obey_robotstxt") and request.callback is NO_CALLBACK
    is_whole = response.status not in _WITHOUT_WHOLE_BODY and _CUT_SHORT.isdisjoint(response.flags)
    if request.method != "GET" or not (url and url.startswith(urls.WEB_SCHEMES)) or is_for_robots or not is_whole:
        return None
    headers = [
        (name.decode("latin-1"), value.decode("latin-1"))
        for name in response.headers
        for value in response.headers.getlist(name)
    ]
    capture = Capture(url, Record.RESPONSE, response.status, without_secrets(headers), response.body)
    # The latest capture of a URL counts, and an old copy from the cache must not pass for that.
    if "cached" in response.flags and (cached_at := request.meta.get("cache_timestamp")):
        capture.time = int(cached_at * 1e6)
    return capture


class _Journals:
    """Holds the collection's lock, and appends to journals that count once they are committed."""

    def __init__(self, root: Path) -> None:
        self._exits = contextlib.ExitStack()
        self._writer = self._exits.enter_context(Writer(root, create=True))
        self._warc_paths = new_journal_paths(root / JOURNALS, _PREFIX)
        self._seeds_path = next(new_journal_paths(root / JOURNALS, _PREFIX, SEEDS_SUFFIX))
        self._warc: JournalWriter | None = None
        self._new_seeds: list[str] = []
        self._has_news = False

    def write(self, capture: Capture, is_seed: bool) -> None:
        if self._warc is not None and self._warc.is_full:
            self.commit()
            self._warc.close()
            self._warc = None
        if self._warc is None:
            self._warc = JournalWriter(next(self._warc_paths))
        self._warc.write(capture, len(capture.body) * _EXPANSION if capture.header("content-encoding") else 0)
        self._has_news = True
        if is_seed:
            self._new_seeds.append(urls.key_of(capture.url))

    def commit(self) -> None:
        if self._warc is None or not self._has_news:
            return
        self._warc.sync()
        self._writer.add_journal(self._warc.path, self._warc.size, _SOURCE)
        if self._new_seeds:
            with self._seeds_path.open("ab") as stream:
                stream.writelines(f"{key}\n".encode() for key in self._new_seeds)
            sync_file(self._seeds_path)
            self._writer.add_journal(self._seeds_path, self._seeds_path.stat().st_size, _SOURCE)
        self._writer.commit()
        self._writer.clean_up()  # Each commit leaves a copy of the manifest.
        self._new_seeds, self._has_news = [], False

    def close(self) -> None:
        with contextlib.suppress(OSError), self._exits:  # What could not be written was not committed either.
            if self._warc is not None:
                self._warc.close()
