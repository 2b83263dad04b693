"""The files of a package, zipped or not. They come from elsewhere, so no reference may lead out of it."""

from __future__ import annotations

import math
import posixpath
import re
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from lxml import etree

from pybridge.data.tables.text import SIZE_LIMIT, decode
from pybridge.engine.fmi.archive import MAX_BYTES, open_archive
from pybridge.errors import InputError, some, suggest
from pybridge.workflows.exchange.ssp.vocabulary import INDEX

_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>]*\?>")
_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["'](?!utf|ucs|unicode)([\w-]+)""", re.IGNORECASE)


@dataclass(frozen=True)
class Node:
    """An XML element that knows its place."""

    element: Any
    file: str
    warnings: dict[str, str]  # of the whole package: each text, and the first place where it applies

    @property
    def tag(self) -> str:
        return self.element.tag

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.element.sourceline}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def warn(self, text: str) -> None:
        self.warnings.setdefault(text, self.place)

    def all(self, path: str) -> list[Node]:
        """The elements at a path such as "Connectors/Connector"."""
        return [Node(element, self.file, self.warnings) for element in self.element.iterfind(path)]

    def first(self, path: str) -> Node | None:
        return next(iter(self.all(path)), None)

    def get(self, attribute: str, default: str = "") -> str:
        return self.element.get(attribute, default)

    def need(self, attribute: str) -> str:
        if (value := self.element.get(attribute)) is None:
            raise self.error(f"This {self.tag} has no `{attribute}`. Add it, or export the package again.")
        return value

    def number(self, attribute: str, default: float | None = None) -> float:
        text = self.need(attribute) if default is None else self.get(attribute, repr(default))
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise self.error(f'{attribute}="{text[:40]}" is no finite number. Write one, with a decimal point.')

    def flag(self, attribute: str) -> bool:
        if (text := self.get(attribute, "false").strip().lower()) not in ("true", "1", "false", "0"):
            raise self.error(f'{attribute}="{text[:40]}" is neither true nor false. Write one of those.')
        return text in ("true", "1")


class Package:
    """`index` is the description to read. Other files are named relative to its folder."""

    def __init__(self, root: Path, index: str, archive: zipfile.ZipFile | None) -> None:
        self.root, self.index, self._archive = root, index, archive
        self._entries = {e.filename.replace("\\", "/"): e for e in archive.infolist()} if archive else {}
        self._documents: dict[str, Node] = {}
        self._warnings: dict[str, str] = {}

    @property
    def warnings(self) -> list[str]:
        found = [f"{place}: {text}" for text, place in self._warnings.items()]
        if others := [name for name in self._entries if re.fullmatch(r"[^/]+\.ssd", name) and name != self.index]:
            found.append(f"The package also has the variants {some(others)}. Unpack it to import one of them.")
        return found

    def locate(self, node: Node) -> str:
        """The file that a node's `source` names."""
        source = node.need("source")
        name = posixpath.normpath(unquote(source).replace("\\", "/"))
        if re.match(r"/|[A-Za-z][\w+.-]*:|\.\.(/|$)", name) or "\0" in name or not self._inside(name):
            raise node.error(
                f"The source {source!r} lies outside the package, and nothing is read from there. "
                "Put the file under resources/, and name it so."
            )
        if not (name in self._entries if self._archive else (self.root / name).is_file()):
            known = self._entries or [f"resources/{path.name}" for path in self.root.glob("resources/*")]
            raise node.error(f"The package has no file '{name}'. {suggest(name, known) if known else 'Add it.'}")
        return name

    def label(self, name: str) -> str:
        """What messages call a file."""
        return str(self.root / name)

    def document(self, name: str, tag: str) -> Node:
        """The root of an XML file, which must be a `tag`."""
        if name not in self._documents:
            with self._open(name, SIZE_LIMIT) as file:
                self._documents[name] = Node(_parse(file.read(), self.label(name)), self.label(name), self._warnings)
        if (root := self._documents[name]).tag != tag:
            raise root.error(f"Expected a {tag}, and found a {root.tag}. Check that this is the right file.")
        return root

    def copy(self, name: str, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        with self._open(name, MAX_BYTES) as reader, target.open("wb") as writer:
            shutil.copyfileobj(reader, writer)

    def _inside(self, name: str) -> bool:
        """Links are followed, in a folder. An archive that has any is refused whole."""
        return bool(self._archive) or (self.root / name).resolve().is_relative_to(self.root.resolve())

    def _open(self, name: str, limit: int) -> IO[bytes]:
        if (self._entries[name].file_size if self._archive else (self.root / name).stat().st_size) > limit:
            raise InputError(f"{self.label(name)} exceeds {limit >> 20} MiB. Export a smaller part of the system.")
        try:
            return self._archive.open(self._entries[name]) if self._archive else (self.root / name).open("rb")
        except OSError as error:
            raise InputError(f"Cannot read {self.label(name)}: {error.strerror}. Check its permissions.") from None


@contextmanager
def open_package(path: Path) -> Iterator[Package]:
    """An .ssp archive, the folder that it unpacks to, or one .ssd file in such a folder."""
    index = path / INDEX if path.is_dir() else path
    if index.suffix.lower() != ".ssd":
        with open_archive(path, kind="SSP package", index=INDEX) as archive:
            yield Package(path, INDEX, archive)
    elif index.is_file():
        yield Package(index.parent, index.name, None)
    else:
        beside = [file.name for file in index.parent.glob("*.ss[dp]")]
        raise InputError(f"There is no {index}. {suggest(index.name, beside) if beside else 'Check the path.'}")


def _parse(data: bytes, label: str) -> Any:
    """The root element, with no namespaces: those of the standard's drafts differ, and some files declare none."""
    declared = _ENCODING.match(data)  # an editor that saves as Unicode leaves this as it was, so the bytes come first
    text = _DECLARATION.sub(r"\1", decode(data, Path(label), declared[1].decode() if declared else None))
    if "<!DOCTYPE" in text:
        raise InputError(f"{label} has a DOCTYPE, which SSP has no use for. Export it again without one.")
    parser = etree.XMLParser(recover=True, resolve_entities=False, no_network=True)
    root = etree.fromstring(text.encode(), parser) if text.strip() else None
    fault = next((e for e in parser.error_log.filter_from_errors() if e.domain_name != "NAMESPACE"), None)
    if fault or root is None:
        cause = f", line {fault.line}: {fault.message}" if fault else " is empty"
        raise InputError(f"{label}{cause}, so it is not valid XML. Correct it, or export it again.")
    for element in root.iter(etree.Element):
        element.tag = re.split("[}:]", element.tag)[-1] or "_"
    return root
