"""Step two of extraction: counts the blocks that repeat across a host, and tells its template by them.

Repeated text is not always template: a manual repeats its headings, and copies of a page repeat everything.
So pages with the same text count once, a page's main text loses repeats only from its two ends, and it
keeps them if they are most of what it says.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from pagestore.extract.catalog import Numbers
from pagestore.html.content import IN_DECLARED_MAIN, IN_MENU, IS_SETTLED, LINKS, MAIN, OUTER, TEMPLATE, Roles
from pagestore.kernels import kernel
from pagestore.tables import Table, array_of, is_among, offsets_of, read_table

Hashes = NDArray[np.uint64]

FEWEST_PAGES = 3
COMMON_SHARE = 0.5  # Of a host's distinct pages.
FREQUENT_PAGES = 20  # Enough on any host, whose sections may each have a template of their own.

_ONCE, _FREQUENT, _COMMON = range(3)
_SHORT = 100  # Bytes. A template has short pieces that differ from page to page, such as a date.
_KNOWN_SHARE = 0.6


@dataclass(frozen=True)
class Repeats:
    """Sorted hashes of a host together with a block's text."""

    frequent: Hashes
    common: Hashes


@dataclass(frozen=True)
class PartBlocks:
    """The distinct blocks of each live page of a part."""

    hosts: Hashes
    texts: Hashes  # Of each page as a whole, with its host.
    counts: NDArray[np.int64]
    blocks: Hashes


def _mixed(hosts: Hashes, hashes: Hashes) -> Hashes:
    return (hashes ^ hosts) * np.uint64(0x9E3779B97F4A7C15)


def blocks_of_part(path: Path, rows: Numbers, hosts: Hashes) -> PartBlocks:
    table = read_table(path, ["page", "hash", "marks"])
    row, hashes = array_of(table["page"]), array_of(table["hash"])
    is_counted = is_among(row, rows) & (array_of(table["marks"]) & IS_SETTLED == 0)
    page = np.searchsorted(rows, row[is_counted])
    blocks = _mixed(hosts[page], hashes[is_counted])
    is_first = _first_in_page(blocks, offsets_of(np.bincount(page, minlength=len(rows))))
    page, blocks = page[is_first], blocks[is_first]
    texts = np.zeros(len(rows), np.uint64)
    np.add.at(texts, page, blocks)
    return PartBlocks(hosts, texts, np.bincount(page, minlength=len(rows)), blocks)


def find_repeats(parts: list[PartBlocks]) -> Repeats:
    if not parts:
        return Repeats(np.zeros(0, np.uint64), np.zeros(0, np.uint64))
    hosts, texts, counts, blocks = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("hosts", "texts", "counts", "blocks")
    )
    is_distinct = np.zeros(len(texts), np.bool_)
    is_distinct[np.unique(texts, return_index=True)[1]] = True
    is_distinct &= counts > 0
    bounds = offsets_of(counts)
    pages = np.flatnonzero(is_distinct)
    pages = pages[np.argsort(hosts[pages], kind="stable")]
    frequent, common = [np.zeros(0, np.uint64)], [np.zeros(0, np.uint64)]
    for of_host in np.split(pages, np.flatnonzero(np.diff(hosts[pages])) + 1):
        if len(of_host) >= FEWEST_PAGES:
            own = np.concatenate([blocks[bounds[page] : bounds[page + 1]] for page in of_host.tolist()])
            own.sort()
            for found, least in ((common, COMMON_SHARE * len(of_host)), (frequent, FREQUENT_PAGES)):
                found.append(_met_at_least(own, max(FEWEST_PAGES, int(np.ceil(least)))))
    return Repeats(np.sort(np.concatenate(frequent)), np.sort(np.concatenate(common)))


def _met_at_least(ordered: Hashes, times: int) -> Hashes:
    later = ordered[times - 1 :]
    repeated = later[ordered[: len(later)] == later]
    distinct: Hashes = repeated[np.diff(repeated, prepend=repeated[:1] + np.uint64(1)) != 0]
    return distinct


def roles_on_host(blocks: Table, page: Numbers, hosts: Hashes, repeats: Repeats) -> Roles:
    """Return the roles of some pages' blocks, now that their hosts' repeats are known."""
    hashes = _mixed(hosts[page], array_of(blocks["hash"]))
    repeated = np.where(is_among(hashes, repeats.common), _COMMON, is_among(hashes, repeats.frequent)).astype(np.uint8)
    roles, marks, levels = (array_of(blocks[name]).copy() for name in ("role", "marks", "level"))
    sizes = array_of(pc.binary_length(blocks["text"])).astype(np.int64)
    _strip(offsets_of(np.bincount(page, minlength=len(hosts))), repeated, sizes, marks, levels, roles)
    return roles


@kernel
def _first_in_page(blocks: Hashes, bounds: NDArray[np.int64]) -> NDArray[np.bool_]:
    is_first = np.zeros(len(blocks), np.bool_)
    for page in range(len(bounds) - 1):
        slots = 16
        while slots < 2 * (bounds[page + 1] - bounds[page]):
            slots *= 2
        seen = np.zeros(slots, np.uint64)
        for index in range(bounds[page], bounds[page + 1]):
            slot = np.int64(blocks[index] >> np.uint64(33)) & (slots - 1)
            while seen[slot] and seen[slot] != blocks[index]:
                slot = (slot + 1) & (slots - 1)
            is_first[index] = not seen[slot]
            seen[slot] = blocks[index]
    return is_first


@kernel
def _strip(
    bounds: NDArray[np.int64], repeated: Roles, sizes: NDArray[np.int64], marks: Roles, levels: Roles, roles: Roles
) -> None:
    for page in range(len(bounds) - 1):
        rows = slice(bounds[page], bounds[page + 1])
        if bounds[page] < bounds[page + 1] and not marks[bounds[page]] & IS_SETTLED:
            _strip_page(repeated[rows], sizes[rows], marks[rows], levels[rows], roles[rows])


@kernel
def _strip_page(repeated: Roles, sizes: NDArray[np.int64], marks: Roles, levels: Roles, roles: Roles) -> None:
    is_at_an_end = np.zeros(len(roles), np.bool_)
    for step in (1, -1):
        has_passed_own_text = False
        for count in range(len(roles)):
            index = count if step == 1 else len(roles) - 1 - count
            is_in_main = marks[index] & IN_DECLARED_MAIN
            if repeated[index] == _COMMON or (repeated[index] and not has_passed_own_text and not is_in_main):
                is_at_an_end[index] = True
            elif roles[index] <= OUTER:
                if levels[index] or sizes[index] >= _SHORT or is_in_main:
                    break
                has_passed_own_text = True

    own = prose = around = known = 0
    for index in range(len(roles)):
        if roles[index] != MAIN or marks[index] & IN_MENU:
            around += 1
            known += repeated[index] != _ONCE
        if roles[index] <= OUTER:
            own += sizes[index] * (not repeated[index])
            prose += sizes[index] * (is_at_an_end[index] and not marks[index] & IN_MENU)
    is_a_copy = prose > own and prose >= _SHORT
    # Where the template is known, what does not repeat is the page's own, wherever it stands.
    is_template_known = known >= max(FEWEST_PAGES, _KNOWN_SHARE * around)

    for index in range(len(roles)):
        if roles[index] > OUTER:
            is_menu = roles[index] == LINKS and is_at_an_end[index]
            if is_menu or repeated[index] == _COMMON:
                roles[index] = TEMPLATE
        elif is_at_an_end[index] and (marks[index] & IN_MENU or not is_a_copy):
            roles[index] = TEMPLATE
        elif roles[index] == OUTER and is_template_known:
            roles[index] = MAIN
