"""What stands around and between formulas: titles, quotes, a definition's left side, and line ends."""

from __future__ import annotations

import re
from typing import NamedTuple

from polycp.reading.grammar.tokens import FUNCTIONS, GREEK, Source, Token

RELATIONS = (">=", "<=", ">", "<", "=", "!=", "in")
OPENERS = {"(": ")", "[": "]", "{": "}"}
_BINARY = (*RELATIONS, "+", "-", "*", "/", "^", "and", "or", "for")
_TITLE_LINES = 20
_MATHEMATICS = re.compile(r"[\^*+=<>≤≥≠∈⁰¹²³⁴⁵⁶⁷⁸⁹√\\|·×]|[-/(]\s*$")
_CONDITION_WORDS = re.compile(r"\b(?:(?:non-?)?(?:positive|negative|zero)|integers?|distinct|minus|times|not)\b", re.I)
_WORD = re.compile(r"[^\W\d_]\w*")
_EMPTY = re.compile(r'[\s,;"]*|\s*(?:#|%|//).*|"?sep=."?\s*')  # or a comment, or a spreadsheet's own line
_QUOTES = re.compile(r"""(?:^|(?<=[,;\t]))( *)"|"(?= *(?:$|[,;\t]))""", re.MULTILINE)
_DEFINITION = re.compile(
    r"\s*\$*(?:>>>? *)?(?:Out\[\d+\]|(?P<name>[^\W\d]\w*) *(?:[(\[](?P<arguments>[\w, ]*)[)\]])?)\s*:?=(?!=)"
    r"(?:\s*@\((?P<handle>[\w, ]*)\))?"
)


def unquoted(text: str) -> str:
    """Quotes around the text or its cells become spaces, and so does a line that only a spreadsheet needs."""
    text = re.sub(r"\A(\s*)'([^']*)'(?=[\s;]*\Z)", r"\1 \2 ", text)
    text = re.sub(r'\A"?sep=."?(?=\n)', "", text)
    return _QUOTES.sub(lambda match: " " * len(match[0]), text) if '"' in text else text


def after_titles(text: str, is_statement: bool) -> int:
    """Where the mathematics starts."""
    start = 0
    for _ in range(_TITLE_LINES):
        line, _, rest = text[start:].partition("\n")
        if not rest.strip() or not (_EMPTY.fullmatch(line) or _is_title(line, rest, is_statement)):
            break
        start += len(line) + 1
    return start


def _is_title(line: str, rest: str, is_statement: bool) -> bool:
    """Prose beyond doubt: a word that no variable spells, no operator, and none of the formula's variables."""
    if _MATHEMATICS.search(line) or (is_statement and _CONDITION_WORDS.search(line)):
        return False
    code = re.sub(r"(?m)(?:#|%|//).*", "", rest[:100_000])
    used = set(_WORD.findall(code))
    words = _WORD.findall(re.sub(r"\b[aA] (?=[^\W\d]{2})", "", line))
    prose = [word for word in words if _is_prose(word, used)]
    following = code.lstrip()[:1]
    if not prose or following in "+*/^)<>=≤≥":
        return False
    if is_statement or following == "-":
        is_marked = line.rstrip(" ,;\t").endswith(":") or not rest.partition("\n")[0].strip(" ,;\t")
        is_sentence = len(prose) > 1 or prose[0].istitle()
        return used.isdisjoint(words) and (is_marked or is_sentence or following != "-")
    return not re.search(r"\s-\s*[0-9(]", line) or used.isdisjoint(words)


def _is_prose(word: str, used: set[str]) -> bool:
    is_reserved = word in GREEK or word.lower() in FUNCTIONS or word in used or set(word) <= used
    return len(word) >= 4 and word.isalpha() and not is_reserved and re.search("[aeiouäéöü]", word.lower()) is not None


class Definition(NamedTuple):
    """`f(x, y) =` before a formula."""

    end: int
    name: str | None = None
    arguments: list[str] | None = None


def definition_at(text: str, start: int) -> Definition:
    match = _DEFINITION.match(text, start, start + 1000)
    if match is None:
        return Definition(start)
    names = [name.rstrip("_") for name in re.findall(r"\w+", match["arguments"] or match["handle"] or "")]
    is_list = len(set(names)) == len(names) > 1 and all(name.isidentifier() for name in names)  # f(x) may mean a vector
    return Definition(match.end(), match["name"], names if is_list else None)


def items(source: Source, tokens: list[Token]) -> list[list[Token]]:
    """The conditions of a list. A semicolon ends one, and so does a line end with no operator beside it."""
    lines: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        last = lines[-1][-1].kind if lines[-1] else ""
        is_break = token.gap == "\n" and last not in _BINARY and (last != "," or _relates(lines[-1]))
        is_continued = token.kind in _BINARY and token.kind not in "+-"
        if not depth and (token.kind == ";" or (is_break and not is_continued)):
            lines.append([])
        if depth or token.kind != ";":
            lines[-1].append(token)
        depth += (token.kind in OPENERS) - (token.kind in OPENERS.values())
    found: list[list[Token]] = []
    for line in filter(None, map(_without_padding, lines)):
        if found and _continues(source, found[-1], line):
            found[-1] += line
        else:
            found.append(line)
    return found


def _without_padding(line: list[Token]) -> list[Token]:
    """A spreadsheet fills a row with empty cells."""
    kept = [i for i, token in enumerate(line) if token.kind != ","]
    return line[kept[0] : kept[-1] + 1] if kept else []


def _relates(tokens: list[Token]) -> bool:
    return any(token.kind in (*RELATIONS, "Eq", "Ne") for token in tokens)


def _continues(source: Source, before: list[Token], line: list[Token]) -> bool:
    """A line that starts with a sign may go on with the one before it, or be a condition of its own."""
    sign = line[0]
    if sign.kind not in "+-" or sign.gap != "\n" or re.search("[,;]", source.text[before[-1].start : sign.start]):
        return False
    if not _relates(line):
        return True
    is_operator = sign.kind == "+" or (len(line) > 1 and line[1].gap != "")
    is_indented = source.place(sign.start)[1] > source.place(before[0].start)[1]
    if _relates(before) != (is_operator or is_indented):
        return not _relates(before)
    raise source.refusal(
        sign.start,
        "this line may continue the one before it, or be a condition of its own; "
        "end that line with the sign, or with a semicolon",
    )
