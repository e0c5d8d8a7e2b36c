"""Answers as lines for people. Every piece of crawled text goes through `printable`."""

import textwrap
from typing import Any

import typer

from linksift.cli.terminal import amount, printable

Answer = dict[str, Any]

_WIDTH = 100
_EXAMPLES = 5


def _row(label: str, text: str) -> str:
    return f"  {label:<12}{printable(text)}"


def _heading(text: str) -> str:
    return typer.style(printable(text), bold=True)


def _and_more(total: int, shown: int, where: str) -> list[str]:
    return [f"  ... and {total - shown:,} more: {where}"] if total > shown else []


def _figures(answer: Answer) -> list[str]:
    links = "" if answer["links"] is None else f" with {amount(answer['links'], 'links')}"
    lines = [_heading(f"{answer['collection']} holds {amount(answer['pages'], 'pages')}{links}")]
    if answer["urls"]:
        lines.append(_row("URLs", ", ".join(f"{count:,} {outcome}" for outcome, count in answer["urls"].items())))
    if any((answer["broken"] or {}).values()):
        counts = ", ".join(amount(count, kind) for kind, count in answer["broken"].items() if count)
        lines.append(_row("Broken", f"{counts} (see `linksift export broken`)"))
    if answer["duplicates"] is not None:
        groups = amount(answer["duplicate_groups"], "groups")
        lines.append(_row("Duplicates", f"{answer['duplicates']:,} in {groups}" if answer["duplicates"] else "none"))
    if answer["nodes"] is not None:
        lines.append(_row("Graph", f"{amount(answer['nodes'], 'nodes')}, {amount(answer['edges'], 'edges')}"))
    if answer["indexed"] is not None:
        lines.append(_row("Index", amount(answer["indexed"], "pages")))
    return lines


def summary(answer: Answer) -> list[str]:
    lines = _figures(answer)
    if imported := answer.get("import"):
        changes = ", ".join(f"{imported[name]:,} {name}" for name in ("new", "changed", "gone", "skipped"))
        lines.append(_row("Import", f"{amount(imported['files'], 'files')}: {changes}"))
        if "records" in imported:
            notes = {"repeated": "with a repeated id", "unresolved": "unresolved among the revisits"}
            counts = [f"{imported[name]:,} {note}" for name, note in notes.items() if imported.get(name)]
            lines.append(_row("Records", ", ".join([f"{imported['records']:,} copied", *counts])))
    if crawled := answer.get("crawl"):
        lines += _crawl(crawled)
    lines.append(_row("Stages run", ", ".join(answer["ran"]) or "none: everything is up to date"))
    return lines


def _crawl(crawled: Answer) -> list[str]:
    left = f"; {amount(crawled['queued'], 'URLs')} left for `linksift crawl`" if crawled["queued"] else ""
    lines = [_row("Crawl", f"{amount(crawled['requests'], 'requests')}{left}")]
    lines += [
        _row("Cut off", f"{trap['pattern']}: {trap['reason']} ({amount(trap['urls'], 'URLs')})")
        for trap in crawled["traps"]
    ]
    for change, changed in crawled.get("changes", {}).items():
        lines.append(_row(change.capitalize(), amount(len(changed), "pages")))
        lines += [_row("", url) for url in changed[:_EXAMPLES]]
        lines += _and_more(len(changed), _EXAMPLES, "see the column `change` of `linksift export urls`")
    return lines


def stats(answer: Answer) -> list[str]:
    sizes = {name: amount(size, "bytes") for name, size in answer["bytes"].items()}
    lines = [
        *_figures(answer),
        _row("Disk", f"{sizes['journals']} of content, {sizes['derived']} derived from it"),
    ]
    if answer["crawling"]:
        lines.append(_row("Crawl", "under way or interrupted; its newest pages are not counted yet"))
    lines.append(_heading("Stages"))
    for name, stage in answer["stages"].items():
        settings = ", ".join(f"{key} {value}" for key, value in stage.get("settings", {}).items())
        lines.append(_row(name, f"{stage['state']:<9}{settings}".rstrip()))
    return lines


def check(answer: Answer) -> list[str]:
    if answer["ok"]:
        return [f"All is well: {amount(answer['files'], 'files')} checked."]
    return [printable(f"{found['path']} {found['problem']}. {found['remedy']}") for found in answer["damage"]]


def duplicates(answer: Answer, shown: int) -> list[str]:
    groups = sorted(answer["groups"], key=lambda group: -len(group["members"]))
    count = sum(len(group["members"]) for group in groups)
    among = amount(answer["documents"], "pages")
    lines = [_heading(f"{amount(count, 'duplicates')} in {amount(len(groups), 'groups')}, among {among}")]
    for group in groups[:shown]:
        lines += _group(group)
    lines += _and_more(len(groups), shown, "use -o FILE or --json")
    if "pairs" in answer:
        lines.append(_heading(amount(len(answer["pairs"]), "pairs")))
        lines += [printable(f"  {similarity:.3f}  {first}  {second}") for first, second, similarity in answer["pairs"]]
    return lines


def _group(group: Answer) -> list[str]:
    members = group["members"]
    lines = [printable(f"  keep {group['keep']}")]
    lines += [
        printable(f"    {each['kind']:<11}{each['similarity']:.3f}  {each['id']}") for each in members[:_EXAMPLES]
    ]
    return lines + [f"  {line}" for line in _and_more(len(members), _EXAMPLES, "use -o FILE or --json")]


def _scores(scores: dict[str, float], shown: int) -> list[str]:
    lines = [printable(f"  {score:.6f}  {node}") for node, score in list(scores.items())[:shown]]
    return lines + _and_more(len(scores), shown, "use --top N, -o FILE or --json")


def pagerank(answer: Answer, shown: int) -> list[str]:
    size = f"{amount(answer['nodes'], 'nodes')} and {amount(answer['edges'], 'edges')}"
    effort = f"{amount(answer['iterations'], 'iterations')}, error at most {answer['error_bound']:.1e}"
    return [_heading(f"PageRank of {size} ({effort})"), *_scores(answer["scores"], shown)]


def hits(answer: Answer, shown: int) -> list[str]:
    hubs, authorities = (_scores(answer[name], shown) for name in ("hubs", "authorities"))
    return [_heading("Hubs"), *hubs, _heading("Authorities"), *authorities]


def results(answer: Answer) -> list[str]:
    if not answer["total"]:
        return ["No page matches."]
    lines = [f"{len(answer['hits']):,} of {amount(answer['total'], 'results')}"]
    for rank, hit in enumerate(answer["hits"], 1):
        score = f"{hit['score']:.2f} = text {hit['text_score']:.2f} + links {hit['static_score']:.2f}"
        lines += ["", f"{rank:>2}. {_heading(hit['title'] or hit['id'])}  {typer.style(score, dim=True)}"]
        if hit["title"]:
            lines.append("    " + typer.style(printable(hit["url"] or hit["id"]), fg="cyan"))
        lines += _snippet(hit["snippet"], hit["highlights"])
        if others := hit["duplicates"]:
            more = f" and {len(others) - 2:,} more" if len(others) > 2 else ""
            lines.append(typer.style(printable(f"    also at {', '.join(others[:2])}{more}"), dim=True))
        lines += [printable(f"    {part['score']:8.3f}  {part['name']}") for part in hit.get("explanation", ())]
    return lines


def _snippet(snippet: str, highlights: list[list[int]]) -> list[str]:
    # The text has no control codes left, so two of them can stand for the ends of a match while it is wrapped.
    text = printable(snippet).replace("\n", " ")
    for start, end in reversed(highlights):
        text = f"{text[:start]}\x02{text[start:end]}\x03{text[end:]}"
    bold, plain = typer.style("\x00", bold=True).split("\x00")
    wrapped = textwrap.wrap(text, _WIDTH, initial_indent="    ", subsequent_indent="    ")
    return [line.replace("\x02", bold).replace("\x03", plain) for line in wrapped]


def demo(answer: Answer) -> list[str]:
    sites = amount(len(answer["sites"]), "sites")
    lines = ["", _heading(f"Crawled {amount(answer['pages'], 'pages')} from {sites} on this machine")]
    lines += [printable(f"  {origin}  {name}") for origin, name in answer["sites"].items()]
    lines += ["", _heading("What became of the other URLs")]
    lines += [_row(row["outcome"], f"{row['url']}  {row['detail']}") for row in answer["problems"]]
    groups = sorted(answer["groups"], key=lambda group: -len({member["kind"] for member in group["members"]}))
    lines += [
        "",
        _heading(f"{amount(answer['duplicates'], 'duplicates')}: a mirror, print versions, session ids"),
    ]
    lines += [line for group in groups[:3] for line in _group(group)]
    for label, name in (
        ("Highest PageRank", "pagerank"),
        ("Best hub", "hubs"),
        ("Best authority", "authorities"),
    ):
        lines += ["", _heading(label), *_scores(answer[name], len(answer[name]))]
    return [*lines, "", _heading(f"Search: {answer['query']}"), *results(answer["search"])]
