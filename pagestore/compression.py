"""Undoes gzip, deflate, brotli and zstd, never past a limit, and never passing off a part as the whole."""

import sys
import zlib

import brotli

from pagestore.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

GZIP_MAGIC = b"\x1f\x8b"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class TooLarge(InputError):
    def __init__(self, limit: int) -> None:
        super().__init__(f"larger than the limit of {limit:,} bytes")


class Undecodable(InputError):
    pass


def decode_content(body: bytes, content_encoding: str, limit: int) -> bytes:
    """Undo an HTTP Content-Encoding.

    As in browsers, a name that is no coding is passed over. So is a label whose magic number the body
    lacks: some archives keep the header but store the decoded body.
    """
    for coding in reversed(content_encoding.lower().replace(",", " ").split()):
        if not body:
            break
        try:
            if coding in ("gzip", "x-gzip", "deflate") and body.startswith(GZIP_MAGIC):
                body = _gunzip(body, limit)
            elif coding == "deflate":  # Servers disagree on whether it has zlib's header.
                has_header = body[0] & 0x0F == 8 and int.from_bytes(body[:2]) % 31 == 0
                body, _ = _inflate(body, 15 if has_header else -15, limit)
            elif coding == "br":
                body = _unbrotli(body, limit)
            elif coding == "zstd" and body.startswith(ZSTD_MAGIC):
                body = _unzstd(body, limit)
        except (zlib.error, brotli.error, zstd.ZstdError, EOFError) as error:
            raise Undecodable(f"its {coding} data is damaged or cut off") from error
    if len(body) > limit:
        raise TooLarge(limit)
    return body


def _whole(content: bytes, is_complete: bool, limit: int) -> bytes:
    if len(content) > limit:
        raise TooLarge(limit)
    if not is_complete:
        raise EOFError
    return content


def _inflate(body: bytes, window: int, limit: int) -> tuple[bytes, bytes]:
    decoder = zlib.decompressobj(window)
    content = decoder.decompress(body, limit + 1)
    return _whole(content, decoder.eof, limit), decoder.unused_data


def _gunzip(body: bytes, limit: int) -> bytes:
    content = bytearray()
    while body.startswith(GZIP_MAGIC):
        member, body = _inflate(body, 31, limit)
        content += member
        if len(content) > limit:
            raise TooLarge(limit)
    return bytes(content)


def _unbrotli(body: bytes, limit: int) -> bytes:
    decoder = brotli.Decompressor()
    content = decoder.process(body, output_buffer_limit=limit + 1)
    return _whole(content, decoder.is_finished(), limit)


def _unzstd(body: bytes, limit: int) -> bytes:
    content = bytearray()
    while body.startswith(ZSTD_MAGIC):
        decoder = zstd.ZstdDecompressor()
        frame = decoder.decompress(body, limit + 1)
        content += _whole(frame, decoder.eof, limit)
        if len(content) > limit:
            raise TooLarge(limit)
        body = decoder.unused_data
    return bytes(content)
