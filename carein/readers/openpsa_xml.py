"""XML to elements that know their lines. Entities and external references are refused."""

from dataclasses import dataclass, field
from xml.parsers import expat

from carein.draft import Place, SourceFile
from shared.errors import InputError, Problem

_DEEPEST = 200


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    place: Place
    children: list["Element"] = field(default_factory=list)
    text: str = ""
    """Without the spaces around it."""


def parse(file: SourceFile) -> Element:
    """The root element.

    The text is already decoded, so any encoding that it declares is overridden. An entity can only
    be declared in a document type, and that is refused before its contents are read.
    """
    name, lines = str(file.path), file.text.split("\n")
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    indent = len(file.text) - len(file.text.lstrip())
    skipped_lines = file.text.count("\n", 0, indent)
    open_elements = [Element("", {}, Place(name, 1, lines[0]))]

    def place(line: int, column: int) -> Place:
        line = min(line + skipped_lines, len(lines))
        return Place(name, line, lines[line - 1], column + 1)

    def here() -> Place:
        return place(parser.CurrentLineNumber, parser.CurrentColumnNumber)

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, here())
        open_elements[-1].children.append(element)
        open_elements.append(element)
        if len(open_elements) > _DEEPEST:
            raise _error(f"elements are nested deeper than the limit of {_DEEPEST}", here())

    def characters(text: str) -> None:
        if not text.isspace():
            open_elements[-1].text = text.strip()

    def document_type(_name: str, system: str | None, _public: str | None, inner: int) -> None:
        if inner or system:
            message = "a DOCTYPE that declares entities or names another file is refused"
            raise _error(message, here(), "XML entity expansion is unsafe; remove the DOCTYPE")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = document_type
    try:
        parser.Parse(file.text[indent:].encode(errors="replace"), True)
    except expat.ExpatError as error:
        message = f"not well-formed XML: {expat.ErrorString(error.code)}"
        raise _error(message, place(error.lineno, error.offset)) from None
    return open_elements[0].children[0]


def _error(message: str, place: Place, hint: str = "") -> InputError:
    return InputError(
        [Problem(message, (), hint, place.file, place.line, place.column, place.text)]
    )
