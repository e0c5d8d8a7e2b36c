"""Finds and runs a Chromium that cannot reach the network."""

from __future__ import annotations

import asyncio
import contextlib
import importlib.util
import logging
import os
import shutil
from collections.abc import AsyncIterator
from pathlib import Path
from typing import TYPE_CHECKING

from pagestore.errors import InputError

if TYPE_CHECKING:
    from playwright import async_api

BROWSER_VARIABLE = "LINKSIFT_CHROMIUM"
MOST_TABS = 4

_PROGRAMS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_CLOSING_SECONDS = 5
_FLAGS = [
    # Whatever escapes interception fails at the look-up, before there is a socket. Addresses are mapped too.
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-proxy-server",
    # WebRTC's UDP needs no look-up. The full browser and the headless shell each have their own flag.
    "--webrtc-ip-handling-policy=disable_non_proxied_udp",
    "--force-webrtc-ip-handling-policy=disable_non_proxied_udp",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-pings",
    "--disable-gpu",
]
_WITHOUT_WEBRTC = "delete globalThis.RTCPeerConnection; delete globalThis.webkitRTCPeerConnection;"

_log = logging.getLogger("linksift")


def find_chromium() -> str | None:
    """Check that pages can be rendered, and return the browser's path. None leaves it to Playwright's own."""
    if importlib.util.find_spec("playwright") is None:
        raise InputError('--render needs the `render` extra. In a clone of linksift, run: pip install ".[render]"')
    if named := os.environ.get(BROWSER_VARIABLE):
        if path := shutil.which(named):
            return path
        raise InputError(f"{BROWSER_VARIABLE} is {named}, which is not a program. Set it to Chromium's or Chrome's.")
    return next(filter(None, map(shutil.which, _PROGRAMS)), None)


class Browser:
    def __init__(self, playwright: async_api.Playwright, path: str, user_agent: str) -> None:
        self._chromium = playwright.chromium
        self._path = path
        self._user_agent = user_agent
        self._process: async_api.Browser | None = None
        self._is_sandboxed = not (hasattr(os, "geteuid") and os.geteuid() == 0)  # Chromium has none for root.
        self._starting = asyncio.Lock()
        self._tabs = asyncio.Semaphore(MOST_TABS)

    async def running(self) -> async_api.Browser:
        """Start the browser, or start it again if it has died."""
        async with self._starting:
            if self._process is None or not self._process.is_connected():
                self._process = await self._launch()
            return self._process

    async def _launch(self) -> async_api.Browser:
        from playwright.async_api import Error

        try:
            return await self._chromium.launch(
                executable_path=self._path,
                args=_FLAGS,
                ignore_default_args=["--disable-popup-blocking"],
                chromium_sandbox=self._is_sandboxed,
                handle_sigint=False,  # Ctrl-C is the crawl's to handle, or open pages would look as if they crashed.
            )
        except Error as error:
            if not (self._is_sandboxed and "sandboxing failed" in error.message):
                raise InputError(
                    f"{self._path} did not start ({error.message.splitlines()[0]}). "
                    f"Set {BROWSER_VARIABLE} to a Chromium or Chrome that does."
                ) from None
        _log.warning("Chromium's sandbox does not work on this system, so pages are rendered without it.")
        self._is_sandboxed = False
        return await self._launch()

    @contextlib.asynccontextmanager
    async def tab(self) -> AsyncIterator[async_api.Page]:
        """Each tab has a context, and so a process, of its own: it shares no storage and hangs no other."""
        from playwright.async_api import Error

        async with self._tabs:
            context = await (await self.running()).new_context(
                user_agent=self._user_agent, service_workers="block", accept_downloads=False
            )
            try:
                await context.add_init_script(_WITHOUT_WEBRTC)
                yield await context.new_page()
            finally:
                with contextlib.suppress(Error, TimeoutError):
                    await asyncio.wait_for(context.close(), _CLOSING_SECONDS)


@contextlib.asynccontextmanager
async def open_browser(user_agent: str) -> AsyncIterator[Browser]:
    """Playwright ends its browsers when it stops, and also when this process dies."""
    path = find_chromium()
    from playwright.async_api import async_playwright

    async with async_playwright() as playwright:
        path = path or playwright.chromium.executable_path
        if not Path(path).is_file():
            raise InputError(
                f"--render needs Chromium or Chrome, and none is on PATH. Install one, or set {BROWSER_VARIABLE}."
            )
        browser = Browser(playwright, path, user_agent)
        await browser.running()
        yield browser
