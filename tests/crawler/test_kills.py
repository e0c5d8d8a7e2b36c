"""The real command, stopped in every rude way."""

import multiprocessing
import os
import random
import signal
import subprocess
import sys
import threading
import time

import pytest
from warcio.archiveiterator import ArchiveIterator

import linksift
from tests.support import command
from tests.support.content import links, outcomes, pages, prose
from tests.support.web import Answer, page, redirect

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these tests send POSIX signals")


def start(*words, **how):
    return subprocess.Popen(
        command.arguments(*words), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **how
    )


def archived(site):
    """The URL of every response in the WARC files, which warcio must find whole."""
    found = []
    for path in (site.path / "warc").iterdir():
        with path.open("rb") as stream:
            for record in ArchiveIterator(stream, check_digests="raise"):
                record.content_stream().read()
                found += [record.rec_headers["WARC-Target-URI"]] * (record.rec_type == "response")
    return found


def chain_that_stalls_at_ten(serve):
    is_in_flight, may_go_on = threading.Event(), threading.Event()

    def link(asked):
        number = int(asked.path[1:])
        if number == 10 and not is_in_flight.is_set():
            is_in_flight.set()
            may_go_on.wait(30)
        return page(prose(number), *[number + 1] * (number < 19))

    return serve({"*": link}), is_in_flight


def test_a_kill_in_flight_with_a_torn_tail(site, serve):
    web, is_in_flight = chain_that_stalls_at_ten(serve)
    with start("crawl", f"{web.url}/0", "-c", site.path) as process:
        assert is_in_flight.wait(120)
        time.sleep(0.5)
        process.kill()
    [journal] = (site.path / "warc").iterdir()
    with journal.open("ab") as stream:
        stream.write(journal.read_bytes()[:70])
    assert site.check()["ok"]

    site.crawl(f"{web.url}/0")
    assert links(site, web.url) == sorted((f"/{number}", f"/{number + 1}") for number in range(19))
    assert len(archived(site)) == len(pages(site)) == 20
    assert sorted(web.paths) == sorted(f"/{number}" for number in [*range(20), 10])


def test_ctrl_c_stops_promptly_and_keeps_what_was_fetched(site, serve):
    web, is_in_flight = chain_that_stalls_at_ten(serve)
    with start("crawl", f"{web.url}/0", "-c", site.path, start_new_session=True) as process:
        assert is_in_flight.wait(120)
        os.killpg(process.pid, signal.SIGINT)  # As a terminal does: to the workers too.
        printed = process.communicate(timeout=10)[1]  # The request in flight would take 30 s.
    assert (process.returncode, "Traceback" in printed, "carries on" in printed) == (130, False, True)
    assert (len(pages(site)), outcomes(site, web.url)["/10"]) == (10, "queued")
    assert site.crawl()["pages"] == 20


def finite_site(asked):
    number = int(asked.path.strip("/") or 0)
    if number % 41 == 40:
        return Answer(status=404)
    if number % 23 == 22:
        return redirect(f"/{number - 1}")
    others = random.Random(number).sample(range(1, 1500), 4)
    return page(prose(number), *(f"/{other}" for other in others), f"/{min(number + 2, 1499)}")


def crawl_in_child(folder, seed):
    linksift.Collection(folder, workers=1).crawl(seed, delay=0.004, concurrency=8)


def test_twenty_kills_end_as_an_undisturbed_crawl_does(site, serve, tmp_path):
    web = serve({"*": finite_site})
    undisturbed = linksift.Collection(tmp_path / "undisturbed")
    undisturbed.crawl(web.url)
    chance = random.Random(3)
    context = multiprocessing.get_context("forkserver")  # Imports Scrapy once, not twenty times.
    context.set_forkserver_preload([__name__, "crawler.running", "linksift.pipeline.crawling"])
    for _ in range(20):
        # The moment is counted in requests, so that kills fall in the crawl however slow the machine is.
        moment = len(web.requests) + chance.randrange(1, 130)
        process = context.Process(target=crawl_in_child, args=(site.path, web.url))
        process.start()
        while len(web.requests) < moment and process.is_alive():
            time.sleep(0.001)
        time.sleep(chance.random() / 100)
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL
    assert 0 < len(pages(site)) < len(pages(undisturbed))
    site.crawl(web.url)
    assert (pages(site), links(site), outcomes(site)) == (pages(undisturbed), links(undisturbed), outcomes(undisturbed))
    assert sorted(archived(site)) == sorted(archived(undisturbed))
    assert site.check()["ok"]


@pytest.mark.parametrize("words", [30, 20_000], ids=["frontier", "journal"])
def test_a_full_disk_stops_cleanly(site, serve, words):
    """A limit on file size stands in for the disk, and is met first by one file or the other."""
    size = 400 if words < 100 else 12

    def link(asked):
        number = int(asked.path[1:])
        return page(prose(number, words), *range(number + 1, min(number + 9, size)))

    web = serve({"*": link})
    linksift.Collection(site.path.parent / "warm").crawl(f"{web.url}/0", max_pages=1)  # Kernels are files too.
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))"
    program = ["-c", f"{limit}; from linksift.cli import main; main()", "crawl", f"{web.url}/0", "-c", site.path]
    done = subprocess.run([sys.executable, *program], capture_output=True, text=True, timeout=120)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "room" in done.stderr.splitlines()[-1]
    assert site.crawl(f"{web.url}/0")["pages"] == len(archived(site)) == size
    assert site.check()["ok"]
