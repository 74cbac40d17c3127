"""Random damage to the bytes of a file."""

import json
import re
from random import Random
from typing import Any

ODD_TEXTS = (
    *("", " ", "0", "-1", "-0", "1e999", "NaN", "inf", "9" * 20, "9" * 400, "0.5", "1,5", "null", "true", "N", "^.*$"),
    *("é", "٣", "\0", "{0}", '"', "'", "<", "&x;", "\n", "\r", "*", "$", "[", "]", "{", "}", ",", ";", "24:00:00"),
    *("0000-00-00", "9999-12-31T23:59:59Z", "00010101", "99991231", "P99999999999D"),
    *("[" * 3000, "9" * 5000, "<a>" * 100),
)
ODD_VALUES = (
    None,
    True,
    0,
    -1,
    2**63,
    10**400,
    1e308,
    float("nan"),
    "",
    "x",
    "\ud800",
    [],
    {},
    [[]],
    [None],
    [1, "a"],
    {"": {}},
)


def mutate(data: bytes, random: Random) -> bytes:
    for _ in range(random.choice((1, 1, 2, 4))):
        data = random.choice((_change_bytes, _change_word, _change_word, _change_lines, _change_json))(data, random)
    return data


def _change_bytes(data: bytes, random: Random) -> bytes:
    start = random.randrange(len(data) + 1)
    end = start + random.choice((0, 1, 1, 4, 40, len(data)))
    return (
        data[:start] + random.choice((b"", random.randbytes(1), random.randbytes(4), data[start:end] * 2)) + data[end:]
    )


def _change_word(data: bytes, random: Random) -> bytes:
    """Replace a name or a value, once or everywhere, by an odd text or by another word of the file."""
    words = re.findall(rb"[\w.:-]+", data) or [b"x"]
    new = random.choice(words) if random.random() < 0.3 else random.choice(ODD_TEXTS).encode()
    return data.replace(random.choice(words), new, random.choice((1, 50)))


def _change_lines(data: bytes, random: Random) -> bytes:
    lines = data.split(b"\n")
    one, other = random.randrange(len(lines)), random.randrange(len(lines))
    lines[one : one + random.choice((0, 1, 5))] = lines[other : other + random.choice((0, 1))]
    return b"\n".join(lines)


def _change_json(data: bytes, random: Random) -> bytes:
    """Keep the syntax sound, and put a value of another type somewhere."""
    try:
        holder: Any = (root := [json.loads(data)])
    except (ValueError, RecursionError):
        return _change_word(data, random)
    while True:
        key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key]) or random.random() < 0.15:
            holder[key] = random.choice(ODD_VALUES)
            return json.dumps(root[0]).encode()
        holder = holder[key]
