"""The tag, attribute and keyword names that kernels know, each as a small number.

Kernels read lexbor's serialisation of a parsed page, not the page as written. In it every element but
a void one has an end tag, every attribute is `name="value"`, and the only entities are the five below.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pagestore.kernels import as_int, inline, kernel
from pagestore.texts import Bytes

UNKNOWN = 0
NAMES = [""]


def _codes(names: str) -> list[int]:
    NAMES.extend(name for name in names.split() if name not in NAMES)
    return [NAMES.index(name) for name in names.split()]


# Attributes come first, so that a small array can hold an element's values by their codes.
HREF, SRC, ALT, REL, ID, NAME, CLASS, ROLE, LANG, XML_LANG = _codes("href src alt rel id name class role lang xml:lang")
CONTENT, PROPERTY, HTTP_EQUIV, HREFLANG, TYPE, DATA, XLINK_HREF, STYLE, HIDDEN, ITEMPROP, DATETIME = _codes(
    "content property http-equiv hreflang type data xlink:href style hidden itemprop datetime"
)
ATTRIBUTE_CODES = len(NAMES)

A, AREA, BASE, BR, FRAME, HTML, IFRAME, IMG, LINK, META, OBJECT, SCRIPT, TITLE = _codes(
    "a area base br frame html iframe img link meta object script title"
)
H1, H2, H3, H4, H5, H6 = _codes("h1 h2 h3 h4 h5 h6")
ARTICLE, ASIDE, BODY, FOOTER, HEADER, MAIN, NAV, SECTION = _codes("article aside body footer header main nav section")
ALTERNATE, CANONICAL, ICON, NEXT, PREV, STYLESHEET = _codes("alternate canonical icon next prev stylesheet")
NOFOLLOW, SPONSORED, UGC = _codes("nofollow sponsored ugc")
RSS, ATOM, JSON_FEED = _codes("application/rss+xml application/atom+xml application/feed+json")

# Wrapped around what --content and --drop select.
CHOSEN, DROPPED = _codes("linksift-content linksift-drop")
TD, TH, TR, TABLE = _codes("td th tr table")
P, LI, TIME, ARTICLE_BODY = _codes("p li time articlebody")

# What a name means as a tag. The traits from SILENT on pass to an element's descendants.
BLOCK, SPACED, VOID, RAW, SELF_ENDING, POINTS, DESCRIBES = (1 << bit for bit in range(7))
ASIDE_TAG, STRUCTURED, PART_OF_A_TEXT = (1 << bit for bit in range(7, 10))
SILENT, INERT, PREFORMATTED, FOREIGN, LINKED = (1 << bit for bit in range(10, 15))
INHERITED = SILENT | INERT | PREFORMATTED | FOREIGN | LINKED
# What it means as the name of a <meta>, as an ARIA role, or as a word of a class.
METADATA, TEMPLATE_ROLE, ASIDE_ROLE, TEMPLATE_WORD, ASIDE_WORD, COMMENTS_WORD, TITLED = (
    1 << bit for bit in range(15, 22)
)
FORMATTING = 1 << 22  # As a tag: the parser reopens it until its end tag comes.

# The <meta> names of a page's date, the most telling first.
DATE_NAMES = (
    "article:published_time datepublished citation_publication_date dcterms.issued dc.date.issued dcterms.created "
    "pubdate publishdate publish-date date dc.date dcterms.date article:modified_time datemodified og:updated_time "
    "dcterms.modified last-modified"
)

_TRAIT_NAMES = {
    BLOCK: "address article aside blockquote body caption center dd details dialog dir div dl dt fieldset "
    "figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr html legend li listing main menu nav "
    "noscript ol optgroup option p plaintext pre search section select summary table tbody td textarea tfoot "
    "th thead tr ul xmp linksift-content linksift-drop",
    SPACED: "audio button canvas embed iframe img input marquee math meter object progress svg text video",
    VOID: "area base basefont bgsound br col embed frame hr img input keygen link meta param source track wbr",
    RAW: "iframe noembed noframes plaintext script style xmp",
    SELF_ENDING: "a body button caption colgroup dd dt form head html li nobr option p rp rt "
    "tbody td tfoot th thead tr",
    FORMATTING: "b big code em font i s small strike strong tt u",
    POINTS: "a area audio embed frame iframe img link object script source track video",
    DESCRIBES: "base html meta time title",
    SILENT: "annotation annotation-xml audio datalist desc iframe metadata noembed noframes rp rt script style "
    "template title video",
    INERT: "template",
    PREFORMATTED: "listing plaintext pre textarea xmp",
    FOREIGN: "math svg",
    METADATA: "description og:description og:title robots linksift refresh content-language " + DATE_NAMES,
    TEMPLATE_ROLE: "navigation banner contentinfo search menu menubar",
    ASIDE_ROLE: "complementary dialog alertdialog",
    ASIDE_TAG: "aside button dialog figcaption footer label noscript select textarea",
    STRUCTURED: "td th dt dd caption summary",
    PART_OF_A_TEXT: "blockquote dd details dl dt li ol p pre section table tbody td tr ul",
    TEMPLATE_WORD: "nav navbar navigation navheader navfooter topnav subnav menu menubar breadcrumb breadcrumbs "
    "footer masthead pagination pager cookie cookies consent gdpr skip skiplink copyright",
    ASIDE_WORD: "sidebar aside widget related recommended popular trending promo sponsor sponsored ad ads advert "
    "advertisement banner share sharing social newsletter subscribe subscription signup login modal popup overlay "
    "caption credit credits byline bio tags meta timestamp toolbar teaser gallery slideshow",
    COMMENTS_WORD: "comment comments commentlist disqus respond replies",
    TITLED: "section sect refsect refentry chapter dt h1 h2 h3 h4 h5 h6 p tr table details span",
}
_TRAIT_CODES = {trait: _codes(names) for trait, names in _TRAIT_NAMES.items()}
TRAITS = np.zeros(len(NAMES), np.int32)
for _trait, _members in _TRAIT_CODES.items():
    TRAITS[_members] |= _trait

_SLOTS = 2048
_MULTIPLIER = 1_000_003
_LOW_40_BITS = (1 << 40) - 1  # Keeps the product below 2 ** 63, so Python and kernels agree.
_SLOT_HASHES = np.full(_SLOTS, -1, np.int64)
_SLOT_CODES = np.zeros(_SLOTS, np.int64)
for _code, _name in enumerate(NAMES):
    _hash = 0
    for _byte in _name.encode():
        _hash = (_hash * _MULTIPLIER + (_byte | 0x20)) & _LOW_40_BITS
    _slot = _hash % _SLOTS
    while _SLOT_HASHES[_slot] >= 0:
        _slot = (_slot + 1) % _SLOTS
    _SLOT_HASHES[_slot], _SLOT_CODES[_slot] = _hash, _code

SPACE, NEWLINE, QUOTE, HASH, AMPERSAND, SLASH, LESS, EQUALS, GREATER = b' \n"#&/<=>'
NO_BREAK_SPACE = 0xA0
_LETTER_A, _LETTER_G, _LETTER_L, _LETTER_N = b"agln"

Spans = NDArray[np.int64]


@inline
def code_of(html: Bytes, start: int, stop: int) -> int:
    """Return the code of the name in `html[start:stop]`, whatever its case, or UNKNOWN."""
    value = 0
    for position in range(start, stop):
        value = (value * _MULTIPLIER + (html[position] | 0x20)) & _LOW_40_BITS
    slot = value & (_SLOTS - 1)
    while _SLOT_HASHES[slot] >= 0 and _SLOT_HASHES[slot] != value:
        slot = (slot + 1) & (_SLOTS - 1)
    return _SLOT_CODES[slot]  # type: ignore[no-any-return]


@inline
def entity_at(html: Bytes, position: int) -> tuple[int, int]:
    """Return the character that the entity at `position` stands for, and the entity's length."""
    letter = html[position + 1]
    if letter == _LETTER_L:
        return LESS, 4
    if letter == _LETTER_G:
        return GREATER, 4
    if letter == _LETTER_A:
        return AMPERSAND, 5
    return (NO_BREAK_SPACE if letter == _LETTER_N else QUOTE), 6


@kernel
def read_attributes(html: Bytes, start: int, stop: int, values: Spans) -> None:
    """Set `values[code]` to the span of each known attribute in `html[start:stop]`, and to (0, 0) if absent."""
    for code in range(ATTRIBUTE_CODES):
        values[code, 0] = values[code, 1] = 0
    position = start
    while position < stop:
        name = position + 1
        position = name + 1  # A name may begin with an equals sign.
        while position < stop and html[position] != EQUALS:
            position += 1
        code = code_of(html, name, position)
        value = position = min(position + 2, stop)
        while position < stop and html[position] != QUOTE:
            position += 1
        if code < ATTRIBUTE_CODES:
            values[code, 0], values[code, 1] = value, position
        position += 1


@inline
def read_element(html: Bytes, element: Any, values: Spans) -> None:
    read_attributes(html, as_int(element["attributes"]), as_int(element["attributes_end"]), values)


@kernel
def has_keyword(html: Bytes, span: Spans, first: int, last: int) -> bool:
    """Tell whether an attribute's value holds a word with a code from `first` to `last`."""
    start = span[0]
    for position in range(span[0], span[1] + 1):
        if position == span[1] or html[position] <= SPACE or html[position] == 0x2C:
            if first <= code_of(html, start, position) <= last:
                return True
            start = position + 1
    return False
