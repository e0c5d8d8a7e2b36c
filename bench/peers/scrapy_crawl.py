"""A stock `CrawlSpider` that takes each page's text and follows its links, within the seed's origin."""

import json
import re
import sys
from typing import Any
from urllib.parse import urldefrag, urlsplit

from scrapy import Request
from scrapy.crawler import CrawlerProcess
from scrapy.exceptions import IgnoreRequest
from scrapy.http import HtmlResponse, Response
from scrapy.linkextractors import LinkExtractor
from scrapy.spiders import CrawlSpider, Rule


def crawl(seed: str) -> dict[str, int]:
    origin = f"http://{urlsplit(seed).netloc}/"
    characters_by_page = {}

    class StayOnOrigin:
        """The manuals link to the real web. A rule covers their links; this covers redirects too."""

        def process_request(self, request: Request) -> None:
            if not request.url.startswith(origin):
                raise IgnoreRequest

    class Spider(CrawlSpider):
        name = "stock"
        start_urls = [seed]  # noqa: RUF012
        allowed_domains = (urlsplit(seed).hostname,)
        rules = (Rule(LinkExtractor(allow=f"^{re.escape(origin)}"), "parse_start_url", follow=True),)

        def parse_start_url(self, response: Response, **kwargs: Any) -> list[Any]:
            if isinstance(response, HtmlResponse):
                text = response.xpath("string(//body)").get(default="")
                characters_by_page[urldefrag(response.url).url] = len(text)
            return []

    process = CrawlerProcess(
        {
            "DOWNLOADER_MIDDLEWARES": {StayOnOrigin: 1},
            "HTTPPROXY_ENABLED": False,
            "REMOTE_CONTROL_ENABLED": False,
            "TELNETCONSOLE_ENABLED": False,
            # Scrapy's own advice for speed.
            "CONCURRENT_REQUESTS": 32,
            "CONCURRENT_REQUESTS_PER_DOMAIN": 32,
            "COOKIES_ENABLED": False,
            "DOWNLOAD_DELAY": 0,
            "LOG_LEVEL": "ERROR",
        }
    )
    process.crawl(Spider)
    process.start()
    return {"pages": len(characters_by_page), "characters": sum(characters_by_page.values())}


if __name__ == "__main__":
    print(json.dumps(crawl(sys.argv[1])))
