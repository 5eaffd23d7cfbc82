"""A netlist with copies of its files, for a machine that has none of them."""

from pathlib import Path

from ._errors import InputError
from ._source import Source


class Bundle:
    """Files are renamed and found by their links, so the two machines' folders need not agree."""

    def __init__(self, source: Source, links: list[tuple[Path, str, Path]]) -> None:
        self._contents: dict[str, bytes] = {}
        self._names: dict[Path, str] = {}
        self._main = self._add(source.path, is_on_disk=source.text is None)
        self._parts = [self._add(path) for path in source.part_files]
        self._links = [(self._add(origin), written, self._add(to)) for origin, written, to in links]
        self._text, self._overrides = source.text, source.overrides
        # A Windows path cannot be unpickled elsewhere.
        del self._names

    def _add(self, path: Path, is_on_disk: bool = True) -> str:
        real = path.resolve()
        if real not in self._names:
            # The ending tells a part file from a netlist.
            name = self._names[real] = f"{len(self._names)}{path.suffix}"
            try:
                self._contents[name] = path.read_bytes() if is_on_disk else b""
            except OSError as error:
                raise InputError(f"cannot read `{path}`: {error.strerror}") from None
        return self._names[real]

    def unpack(self, folder: Path) -> Source:
        """Writes the files into `folder`, which must outlast the runs."""
        for name, content in self._contents.items():
            (folder / name).write_bytes(content)
        return Source(
            path=folder / self._main,
            text=self._text,
            overrides=self._overrides,
            part_files=[folder / name for name in self._parts],
            folders=[],
            links=[(folder / origin, written, folder / to) for origin, written, to in self._links],
        )
