"""The sites' pages, texts and links, prepared once in the cache and given to every contender alike."""

import shutil
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from bench import commands, sites


def pages_folder(name: str) -> Path:
    """Return a folder, named after the site, that holds its HTML files and nothing else.

    Every contender then reads the same files, and page ids name the site: most roots are called `html`.
    """
    target = sites.cache() / "pages" / name
    if not target.exists():
        root = sites.folder(name)
        target.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            for page in root.rglob("*.html"):
                if page.is_file() and not page.is_symlink():
                    copy = Path(scratch, name, page.relative_to(root))
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    try:
                        copy.hardlink_to(page)
                    except OSError:
                        shutil.copyfile(page, copy)
            Path(scratch, name).rename(target)
    return target


def collection(names: list[str], exclude: str | None = None) -> Path:
    """Build a collection of the sites in the cache. linksift itself skips whatever is still fresh."""
    folders = [pages_folder(name) for name in names]
    target = sites.cache() / "collections" / ("+".join(names) + ("-excluding" if exclude else ""))
    target.parent.mkdir(exist_ok=True)
    print(f"  building {target}", file=sys.stderr)
    commands.linksift("build", *folders, *(["--exclude", exclude] if exclude else []), "-c", target)
    return target


def export(collection: Path, table: str, columns: list[str]) -> pa.Table:
    with tempfile.TemporaryDirectory(prefix="linksift-bench-") as scratch:
        file = Path(scratch, "table.parquet")
        commands.linksift("export", table, "--format", "parquet", "-o", file, "-c", collection)
        return pq.read_table(file, columns=columns)


def pages(collection: Path) -> list[dict[str, str]]:
    """Return each page's id, title and text."""
    rows = export(collection, "pages", ["id", "title", "text"]).to_pylist()
    return [{column: value or "" for column, value in row.items()} for row in rows]
