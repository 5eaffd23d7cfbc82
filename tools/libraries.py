"""Read vendors' model libraries, and find the subcircuits in them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Subcircuit:
    """An outermost subcircuit. `text` runs from its `.subckt` to its `.ends`."""

    name: str
    pins: list[str]
    text: str
    is_encrypted: bool


@dataclass
class Library:
    """`subcircuits` is by lower-case name, and `common` is every card outside them."""

    path: Path
    subcircuits: dict[str, Subcircuit]
    common: str
    is_encrypted: bool

    def excerpt(self, subcircuit: Subcircuit) -> str:
        """The library without the subcircuits that this one does not use."""
        used = [subcircuit]
        for caller in used:
            calls = "\n".join(re.findall(r"(?im)^x.*", caller.text)).lower()
            for word in calls.split():
                if (callee := self.subcircuits.get(word)) and callee not in used:
                    used.append(callee)
        return "\n".join([self.common, *(each.text for each in reversed(used))])


def read(path: Path) -> str:
    data = path.read_bytes()
    if data[:200].count(0) > 20:
        return data.decode("utf-16-le", errors="replace").lstrip("\ufeff").replace("\r", "")
    try:
        return data.decode("utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError:
        return data.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")


def parse(path: Path) -> Library:
    source = read(path)
    lines = (line.partition(";")[0].strip() for line in source.split("\n"))
    cards = "\n".join(line for line in lines if line and line[0] != "*").replace("\n+", " ")
    subcircuits: dict[str, Subcircuit] = {}
    common: list[str] = []
    body: list[str] = []
    depth = 0
    for card in cards.split("\n"):
        depth += card.lower().startswith(".subckt")
        (body if depth else common).append(card)
        if depth and card.lower().startswith(".ends"):
            depth -= 1
        if body and not depth:
            header = re.sub(r"[(),]", " ", body[0])
            words = re.split(r"(?i)params?:|optional:|text:|\S+\s*=|\s\$\s", header)[0].split()
            text, body = "\n".join(body), []
            if len(words) > 1:
                subcircuit = Subcircuit(words[1], words[2:], text, "$cdnenc" in text.lower())
                subcircuits.setdefault(words[1].lower(), subcircuit)
    common = [card for card in common if card.lower() != ".end"]
    return Library(path, subcircuits, "\n".join(common), "LTspice Encrypted File" in source[:200])


def in_folder(folder: Path) -> Iterator[Library]:
    return (parse(path) for path in sorted(folder.rglob("*")) if path.is_file())
