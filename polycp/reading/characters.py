"""The many ways in which software writes a space, a minus or a line end."""

from __future__ import annotations

import re

_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a", "")
    | dict.fromkeys("\r\x0b\x0c\x85\u2028\u2029", "\n")
    | {"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'", "\u2044": "/"}
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)

_MARKUP = re.compile(r"^```\w*[ \t]*$|\x1b\[[0-9;]*m", re.MULTILINE)  # Markdown fences and terminal colours


def clean(text: str) -> str:
    text = text.replace("\r\n", "\n").translate(_PLAIN)
    return _MARKUP.sub("", text) if "```" in text or "\x1b" in text else text
