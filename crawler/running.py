"""Runs a crawl to its end, from plain synchronous code."""

import asyncio
import contextlib
import threading
from collections.abc import Callable, Coroutine, Iterable
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait
from dataclasses import fields
from pathlib import Path
from typing import Any

from aiohttp.abc import AbstractResolver

from crawler.dispatcher import Dispatcher, Job
from crawler.frontier import FRONTIER, Use, open_frontier
from crawler.keeping import mend_journals
from crawler.net.fetcher import Fetcher, Reply
from crawler.options import Options
from crawler.orders import Importance
from crawler.readers import Readers
from crawler.reading import forget_links, warm_up
from crawler.recorder import Recorder
from crawler.rendering.browser import find_chromium, open_browser
from crawler.report import run_report, seed_failure
from crawler.spider import MOST_REQUESTS, Work, run_spider
from crawler.starting import end_refresh, start
from crawler.state import Crawl
from pagestore.errors import CrawlError, InputError
from pagestore.parallel import ProcessPool, WorkerDied
from pagestore.progress import Progress


def crawl(
    folder: Path,
    seeds: Iterable[str] | None = None,
    *,
    importance: Importance | None = None,
    resolver: AbstractResolver | None = None,
    progress: Progress | None = None,
    pool: ProcessPool | None = None,
    on_full_journal: Callable[[Path, int], None] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Crawl from `seeds`, or with None resume, keeping a frontier and WARC files in `folder`.

    `options` are the fields of `Options`. `importance` scores a graph for that order, and `resolver` stands
    in for the system's look-up of names. With a `pool`, a large crawl reads its pages in worker processes.
    `on_full_journal` hears the path and length of each WARC file that is complete and durable.

    Returns the number of `pages` held, of `requests` made and of URLs
    still `queued`, the `traps` cut off and, after a refresh, the `changes`. Raises `CrawlError` if no seed
    led anywhere; if no server even answered, nothing has been changed.
    """
    if unknown := options.keys() - {option.name for option in fields(Options)}:
        raise InputError(f"A crawl has no option `{min(unknown)}`.")
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    was_started = True
    try:
        with open_frontier(folder) as frontier:
            try:
                mend_journals(folder, frontier)
                state, named = start(
                    folder,
                    frontier,
                    [seeds] if isinstance(seeds, str) else seeds,
                    options,
                    importance,
                    resolver,
                )
                try:
                    if state.options.render:
                        find_chromium()  # Only now is it known whether a resumed crawl renders.
                    elif options.get("render_host"):
                        raise InputError("--render-host has no effect without --render.")
                    state.keeper.on_full = on_full_journal
                    return _run(state, named.ids, progress or Progress(), pool or ProcessPool(1))
                finally:
                    state.keeper.close()
                    forget_links()
            finally:
                frontier.roll_back()
                was_started = frontier.note("run", "options") is not None
                mend_journals(folder, frontier)
    finally:
        if not was_started:
            (folder / FRONTIER).unlink()


def _run(state: Crawl, seeds: Iterable[int], progress: Progress, pool: ProcessPool) -> dict[str, Any]:
    recorder = Recorder(state)
    dispatcher = Dispatcher(state, recorder)
    if state.hosts.queued:
        warm_up()
        with progress.task("Crawling", "pages") as task:
            interrupted = threading.Event()
            before = recorder.pages_spent

            def tick() -> bool:
                task.done = max(recorder.pages_spent - before, 0)
                task.total = min(task.done + state.hosts.queued, (state.options.max_pages or 1 << 60) - before)
                return interrupted.is_set()

            _in_own_loop(lambda: _fetch_all(state, dispatcher, pool, tick), interrupted)
            recorder.save_evidence()
            if tick():
                if dispatcher.answers:
                    state.keeper.commit()
                raise KeyboardInterrupt
            task.total = None

    if state.options.refresh:
        end_refresh(state)
        seeds = seeds or [row.id for row in state.frontier.rows(depth=0) if row.uses & Use.SEED]
    failure = seed_failure(state.frontier, seeds)
    if dispatcher.answers or not failure:
        state.keeper.commit()
    if failure:
        raise CrawlError(failure)
    return run_report(state, recorder.pages, dispatcher.requests)


async def _fetch_all(state: Crawl, dispatcher: Dispatcher, pool: ProcessPool, tick: Callable[[], bool]) -> None:
    fetcher = Fetcher(state.options, state.guard, state.credentials)
    renderer = None

    async def download(job: Job) -> Reply:
        reply = await fetcher.fetch(job.fetch)
        return await renderer.render(job, reply) if renderer else reply

    async with contextlib.AsyncExitStack() as exits:
        exits.push_async_callback(fetcher.close)
        if state.options.render:
            from crawler.rendering.renderer import Renderer  # It imports Playwright, which is an extra.

            browser = await exits.enter_async_context(open_browser(state.options.user_agent))
            renderer = Renderer(state, dispatcher, fetcher, browser)
        try:
            await run_spider(Work(state, dispatcher, Readers(pool, lambda: state.hosts.queued), download, tick))
        except BrokenExecutor as error:
            raise WorkerDied from error


def _in_own_loop(work: Callable[[], Coroutine[Any, Any, None]], interrupted: threading.Event) -> None:
    """Run on another thread, so that the caller may have a loop of its own, and Ctrl-C never splits a reply."""

    def run() -> None:
        loop = asyncio.new_event_loop()
        # Names are looked up on these threads, and one that hangs must not hold up the rest.
        loop.set_default_executor(ThreadPoolExecutor(MOST_REQUESTS))
        try:
            loop.run_until_complete(work())
            loop.run_until_complete(loop.shutdown_asyncgens())
        finally:
            loop.close()

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run)
        while not running.done():
            try:
                wait([running], timeout=0.2)
            except KeyboardInterrupt:
                interrupted.set()
        running.result()
