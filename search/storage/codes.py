"""Integer codes. Each function takes the offset to begin at and returns the offset after its last byte."""

from pagestore.kernels import kernel
from pagestore.texts import Bytes
from search.arrays import Int64s


@kernel
def write_number(out: Bytes, at: int, value: int) -> int:
    """Write a variable-byte code: seven bits a byte, highest first, with the top bit set on the last byte.

    Manning, Raghavan and Schütze, Introduction to Information Retrieval, section 5.3.1.
    """
    shift = 7
    while value >> shift:
        shift += 7
    while shift:
        shift -= 7
        out[at] = (value >> shift) & 0x7F
        at += 1
    out[at - 1] |= 0x80
    return at


@kernel
def read_number(data: Bytes, at: int) -> tuple[int, int]:
    """Return a variable-byte code's value, and the next offset."""
    value = 0
    while data[at] < 0x80:
        value = (value << 7) | data[at]
        at += 1
    return (value << 7) | (data[at] & 0x7F), at + 1


@kernel
def pack(out: Bytes, at: int, values: Int64s, count: int) -> int:
    """Write a byte with the bit width of the largest of `count` values, then each value in that width."""
    union = 0
    for number in range(count):
        union |= values[number]
    width = 0
    while union >> width:
        width += 1
    out[at] = width
    at += 1
    pending = bits = 0
    for number in range(count):
        pending |= values[number] << bits
        bits += width
        while bits >= 8:
            out[at] = pending & 0xFF
            at += 1
            pending >>= 8
            bits -= 8
    if bits:
        out[at] = pending
        at += 1
    return at


@kernel
def unpack(data: Bytes, at: int, values: Int64s, count: int) -> int:
    """Read what `pack` wrote into the first `count` of `values`."""
    width = data[at]
    mask = (1 << width) - 1
    at += 1
    pending = bits = 0
    for number in range(count):
        while bits < width:
            pending |= data[at] << bits
            at += 1
            bits += 8
        values[number] = pending & mask
        pending >>= width
        bits -= width
    return at
