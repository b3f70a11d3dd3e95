"""Which runs of letters are one variable, and which are products. All texts of a statement are looked at together."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from polycp.reading.grammar.tokens import GREEK, Source, Token

_PIECE = re.compile(r"[^\W\d_](?:_?[0-9]+)?")
_SHORT = 3  # characters; a longer word whose letters are no variables is taken for one name
_GLUED_FUNCTION = re.compile(r"(?:sqrt|cbrt|sin|cos|tan)(?:[^\W\d_]?[0-9]*|pi)|.+(?:sqrt|cbrt)[0-9]*")


class Vocabulary:
    def __init__(
        self,
        tokens: Iterable[Token],
        declared: Sequence[str] | None,
        known: Iterable[str] = (),
        keeps_words: bool = False,
    ) -> None:
        """Only `declared` names may occur, if there are any.

        With `keeps_words`, as for parameters, a word in doubt is whole.
        """
        self.declared = declared
        self.known = {*known, *(declared or ())}
        self.keeps_words = keeps_words
        names = {(token.text, token.spelling) for token in tokens if token.kind == "name"}
        self.whole = {name for name, spelling in names if spelling or _PIECE.fullmatch(name)} | self.known
        self.spellings: dict[str, tuple[str, str]] = {}

    def resolved(self, source: Source, tokens: list[Token]) -> list[Token]:
        """With each product of letters taken apart."""
        known: dict[tuple[str, str], list[str]] = {}
        found = []
        for token in tokens:
            if token.kind != "name":
                found.append(self._checked_number(source, token) if token.kind == "number" else token)
                continue
            if (key := (token.text, token.spelling)) not in known:
                known[key] = self._pieces(source, token)
            first, *rest = known[key]
            found.append(token._replace(text=first) if rest else token)
            found += [Token("name", piece, token.start) for piece in rest]
        return found

    def _pieces(self, source: Source, token: Token) -> list[str]:
        name = token.text
        if name in self.known:
            return [name]
        pieces = _PIECE.findall(name)
        if token.spelling or "".join(pieces) != name:
            pieces = [name]
        elif len(pieces) > 1:
            pieces = self._word(source, token, pieces)
        for piece in pieces:
            self._check_spelling(source, token, piece)
        return pieces

    def _word(self, source: Source, token: Token, pieces: list[str]) -> list[str]:
        name = token.text
        known = sum(piece in self.whole or piece[-1].isdigit() for piece in pieces)
        is_greek = name.rstrip("0123456789_") in GREEK
        if _GLUED_FUNCTION.fullmatch(name):
            raise source.refusal(token.start, f"{name!r:.40} holds a function; put its argument in parentheses")
        if known == len(pieces) and not is_greek:
            return pieces
        if known < len(pieces) and (
            is_greek or (self.keeps_words and not known) or (len(name) > _SHORT and 2 * known <= len(pieces))
        ):
            return [name]
        raise source.refusal(
            token.start,
            f"{name!r:.40} may be one variable or a product; "
            f"write {'*'.join(pieces):.60}, or list the names with --variables",
        )

    def _check_spelling(self, source: Source, token: Token, name: str) -> None:
        if self.declared is not None:
            if name not in self.declared:
                raise source.refusal(
                    token.start, f"{name!r:.40} is not among the variables {', '.join(self.declared):.80}"
                )
            return
        base = name.rstrip("0123456789_")
        if token.spelling in ("(", "[") and base in self.whole:
            raise source.refusal(
                token.start,
                f"{base} stands both alone and before a bracketed number, which may be an index or a factor; "
                "write a factor with *",
            )
        own = name, token.spelling.strip("\\")
        if self.spellings.setdefault(re.sub(r"(?<=[^\W\d])_(?=[0-9])", "", name), own) != own:
            raise source.refusal(
                token.start, f"{name} is written in two ways, which may be one variable or two; use one"
            )

    def _checked_number(self, source: Source, token: Token) -> Token:
        """In 2e+1 the letter may be a variable, as it is where e or d is one."""
        if match := re.fullmatch(r"([0-9.]+)([eE])([+-]?)([0-9]+)", token.text):
            digits, letter, sign, exponent = match.groups()
            if sign:
                is_doubtful = letter in self.whole or (chr(ord(letter) - 1) in self.whole and len(exponent) == 1)
            else:
                is_doubtful = any(re.fullmatch(f"{letter}[0-9]*", name) for name in self.whole)
            if is_doubtful:
                raise source.refusal(
                    token.start,
                    f"{token.text:.40} may be {digits:.40}*10^({sign}{exponent:.9}) "
                    f"or {digits:.40}*{letter}{sign}{exponent:.9}; write the one that you mean",
                )
        return token
