"""Made-up WARC files."""

import gzip

from pagestore.warc.journal import payload_digest

SITE = "http://example.org/"


def record(kind, name, block, day=1, **fields):
    head = {"WARC-Type": kind, "WARC-Target-URI": SITE + name, "WARC-Date": f"2020-01-{day:02}T00:00:00Z"}
    head |= {f"WARC-{key.replace('_', '-')}": value for key, value in fields.items()}
    lines = "".join(f"{key}: {value}\r\n" for key, value in (head | {"Content-Length": len(block)}).items())
    return f"WARC/1.0\r\n{lines}\r\n".encode() + block + b"\r\n\r\n"


def reply(body, *headers, status="200 OK"):
    lines = "".join(f"{header}\r\n" for header in ("Content-Type: text/html", *headers))
    return f"HTTP/1.1 {status}\r\n{lines}\r\n".encode() + (body.encode() if isinstance(body, str) else body)


def response(name, body, *headers, day=1, status="200 OK", **fields):
    return record("response", name, reply(body, *headers, status=status), day, **fields)


def revisit(name, body, day):
    return record("revisit", name, reply(""), day, Payload_Digest=payload_digest(body.encode()))


def gzipped(records):
    return b"".join(gzip.compress(each, mtime=0) for each in records)


def saved(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
