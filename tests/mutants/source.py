"""C source as tokens, and the statements that its markers name.

A marker is a comment such as /* mutant: own-lsn */. It names the statement that it follows on its
line, or the next statement if it has a line to itself. The head of an `if` or of a loop counts as
a statement, and so does a member of an initializer.
"""

import functools
import re
from pathlib import Path
from typing import Iterator, NamedTuple

FOLDERS = ("concurrency_control", "logging", "platform", "recovery", "storage", "system")
MARKER = re.compile(r"/\* mutant: ([\w-]+) \*/")

_LEXEME = re.compile(r"""(?P<skipped> /\*.*?\*/ | //[^\n]* | ^\#(?:\\\n|[^\n])* )
                         | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*' | \w+
                         | -> | \+\+ | -- | && | \|\| | (?:<<|>>|[-+*/%&|^<>=!])=? | \S""",
                     re.VERBOSE | re.DOTALL | re.MULTILINE)
_HEADS = ("if", "for", "while", "switch")


class Token(NamedTuple):
    text: str
    start: int
    end: int


@functools.cache
def tokens_of(text: str) -> list[Token]:
    """Leaves out comments and the preprocessor's lines."""
    return [Token(found[0], *found.span()) for found in _LEXEME.finditer(text)
            if not found["skipped"]]


def statements(tokens: list[Token]) -> Iterator[range]:
    first = depth = 0
    for i, token in enumerate(tokens):
        depth += (token.text == "(") - (token.text == ")")
        ends_head = token.text == ")" and tokens[first].text in _HEADS
        if ends_head and tokens[i + 1].text == ";":  # the end of a do-while
            continue
        if not depth and (ends_head or token.text in (";", ",", "{", "}", "else")):
            yield range(first, i + 1)
            first = i + 1


def marked_statement(text: str, marker: str) -> range:
    """The indexes of its tokens."""
    [at] = [found.start() for found in MARKER.finditer(text) if found[1] == marker]
    tokens = tokens_of(text)
    index = sum(token.start < at for token in tokens)
    if index and "\n" not in text[tokens[index - 1].end:at]:
        index -= 2 if tokens[index - 1].text == "{" else 1
    return next(statement for statement in statements(tokens) if index in statement)


@functools.cache
def marked_files(root: Path) -> dict[str, list[Path]]:
    """For each marker, its file, once for each time that it occurs."""
    files: dict[str, list[Path]] = {}
    for folder in FOLDERS:
        for path in sorted((root / folder).rglob("*.[ch]")):
            for marker in MARKER.findall(path.read_text(encoding="utf-8")):
                files.setdefault(marker, []).append(path)
    return files
