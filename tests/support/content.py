"""Made-up text and folders, and plain views of a collection's tables."""

import random
import string


def prose(seed, words=60):
    """Words that no other seed gives."""
    chance = random.Random(f"prose {seed}")
    return " ".join("".join(chance.choices(string.ascii_lowercase, k=7)) for _ in range(words))


def write_folder(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def pages(site, base=""):
    return {row["id"].removeprefix(base): row for row in site.table("pages").to_pylist()}


def urls(site, base=""):
    return {row["url"].removeprefix(base): row for row in site.table("urls").to_pylist()}


def outcomes(site, base=""):
    return {url: row["outcome"] for url, row in urls(site, base).items()}


def links(site, base=""):
    rows = site.table("links").to_pylist()
    return sorted((row["source"].removeprefix(base), row["target"].removeprefix(base)) for row in rows)
