"""--content and --drop: the user's own word on what a page's main text is."""

from collections.abc import Iterable
from dataclasses import dataclass

from selectolax.lexbor import LexborHTMLParser, SelectolaxError

from pagestore.errors import InputError
from pagestore.html import names


@dataclass(frozen=True)
class Selectors:
    content: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for flag, selectors in (("--content", self.content), ("--drop", self.drop)):
            for selector in selectors:
                try:
                    LexborHTMLParser("").css(selector)
                except SelectolaxError:
                    raise InputError(f"{flag} {selector!r} is not a CSS selector, such as 'main' or '.menu'.") from None

    @classmethod
    def of(cls, content: Iterable[str] = (), drop: Iterable[str] = ()) -> "Selectors":
        """An empty selector stands for none, so that a flag can take back an earlier one."""
        return cls(tuple(filter(str.strip, content)), tuple(filter(str.strip, drop)))

    def __bool__(self) -> bool:
        return bool(self.content or self.drop)

    def mark(self, document: LexborHTMLParser) -> None:
        """Wrap what is selected in elements that the kernels know. All is selected before anything moves."""
        chosen = [
            (node, names.NAMES[tag])
            for tag, selectors in ((names.CHOSEN, self.content), (names.DROPPED, self.drop))
            for selector in selectors
            for node in document.css(selector)
        ]
        for node, tag in chosen:
            if inner := document.body if node.tag == "html" else node:
                wrapper = document.create_node(tag)
                inner.insert_before(wrapper, move=True)
                wrapper.insert_child(inner, move=True)
