"""XML as a tree of elements that know their rows. Entities are refused, and nothing is fetched."""

import codecs
from dataclasses import dataclass, field
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from geoiddb_etl.formats.instruments.source import Source

MOST_BYTES = 64 * 2**20
MOST_DEPTH = 20


@dataclass
class Node:
    #: Without its namespace.
    tag: str
    row: int
    attributes: dict[str, str]
    children: list["Node"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def find(self, tag: str) -> list["Node"]:
        return [child for child in self.children if child.tag == tag]


class _Builder:
    """Takes the parser's events."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.open = [Node("", 0, {})]
        self.parser = DefusedXMLParser(target=self)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        node = Node(tag.rpartition("}")[2], self.parser.parser.CurrentLineNumber, attributes)
        if len(self.open) > MOST_DEPTH:
            raise self.source.fault(
                f"elements nest deeper than the limit of {MOST_DEPTH}", node.row
            )
        self.open[-1].children.append(node)
        self.open.append(node)

    def end(self, _tag: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        self.open[-1].pieces.append(text)


def read_xml(source: Source) -> Node:
    source.require_size(MOST_BYTES)
    builder = _Builder(source)
    try:
        content = source.path.read_bytes()
        # An editor that saves as UTF-16 leaves the declaration of another encoding in place.
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        builder.parser.feed(content.decode("utf-16") if wide else content)
        builder.parser.close()
    except DefusedXmlException:
        raise source.fault("XML that declares entities is refused: write them out") from None
    except (ParseError, LookupError, ValueError) as error:
        raise source.fault(f"the XML is damaged or cut short: {error}") from None
    return builder.open[0].children[0]
