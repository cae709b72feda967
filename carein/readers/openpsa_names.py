"""The definitions in an Open-PSA model, and what each name refers to from where it stands."""

from collections.abc import Iterable
from typing import NamedTuple

from carein.readers.openpsa_xml import Element
from carein.readers.tree_draft import TreeDraft
from shared.errors import suggest

EVENT_KINDS = ("gate", "basic-event", "house-event")
_DEFINITIONS = {f"define-{kind}": kind for kind in (*EVENT_KINDS, "parameter")}
_CONTAINERS = ("define-fault-tree", "define-component")
_NOTES = ("label", "attributes")
_ATTRIBUTES = {
    "opsa-mef": {"name"},
    "define-fault-tree": {"name"},
    "define-component": {"name", "role"},
    **{tag: {"name", "role"} for tag in _DEFINITIONS},
    "define-parameter": {"name", "role", "unit"},
    **{tag: {"name"} for tag in EVENT_KINDS},
    "event": {"name", "type"},
    "parameter": {"name", "unit"},
    "system-mission-time": {"unit"},
    "atleast": {"min"},
    "cardinality": {"min", "max"},
    **{tag: {"value"} for tag in ("constant", "bool", "int", "float")},
}
_SUGGESTIONS = 20


class Definition(NamedTuple):
    kind: str
    name: str
    """Its name in the deck: the full path, if it is private."""
    path: str
    """The containers around it, each followed by a dot."""
    element: Element

    @property
    def body(self) -> list[Element]:
        return [child for child in self.element.children if child.tag not in _NOTES]


class Names:
    def __init__(self, roots: Iterable[Element], draft: TreeDraft):
        self._draft = draft
        self.definitions: list[Definition] = []
        self.titles: list[str] = []
        self._public: dict[tuple[bool, str], Definition] = {}
        self._by_path: dict[tuple[bool, str], Definition] = {}
        """Parameters and events have separate names, so a key says which."""
        self._unknown = 0
        for root in roots:
            if root.tag == "opsa-mef":
                self._check_form(root)
                self._gather(root, "", private=False)
            else:
                message = f"this is not an Open-PSA model: it starts with <{root.tag}>"
                draft.error(message, root.place, "expected <opsa-mef>")

    def _check_form(self, root: Element) -> None:
        pending = [root]
        while pending:
            element = pending.pop()
            if element.tag in _NOTES:
                continue
            allowed = _ATTRIBUTES.get(element.tag, ())
            for name in element.attributes:
                if name not in allowed and not name.startswith(("xmlns", "xsi:")):
                    message = f"<{element.tag}> takes no attribute {name}"
                    self._draft.error(message, element.place, suggest(name, allowed))
            if element.text:
                message = (
                    f"<{element.tag}> holds the text {element.text[:40]!r}, which has no meaning"
                )
                self._draft.error(message, element.place)
            # What is refused whole needs no further complaint.
            pending += [
                child
                for child in element.children
                if child.tag in _ATTRIBUTES or not child.tag.startswith("define-")
            ]

    def _gather(self, container: Element, path: str, private: bool) -> None:
        for element in container.children:
            if element.tag in _NOTES:
                continue
            if element.tag == "model-data":
                self._gather(element, path, private)
            elif element.tag not in _DEFINITIONS and element.tag not in _CONTAINERS:
                hint = "a model may define fault trees, components, gates, events and parameters"
                self._draft.error(f"<{element.tag}> is not supported", element.place, hint)
            elif name := self.required(element, "name"):
                hidden = self._is_private(element, private)
                if element.tag in _DEFINITIONS:
                    self._define(element, name, path, hidden)
                else:
                    self.titles += [] if path else [name]
                    self._gather(element, f"{path}{name}.", hidden)

    def required(self, element: Element, attribute: str) -> str:
        value = element.attributes.get(attribute, "").strip()
        if not value:
            self._draft.error(f"<{element.tag}> needs the attribute {attribute}", element.place)
        return value

    def _is_private(self, element: Element, inherited: bool) -> bool:
        role = element.attributes.get("role")
        if role not in (None, "public", "private"):
            self._draft.error(f"a role is public or private, not {role}", element.place)
        return inherited if role is None else role == "private"

    def _define(self, element: Element, name: str, path: str, private: bool) -> None:
        kind = _DEFINITIONS[element.tag]
        definition = Definition(kind, path + name if private else name, path, element)
        key, full = (kind == "parameter", definition.name), (kind == "parameter", path + name)
        if earlier := self._public.get(key) or self._by_path.get(full):
            place = earlier.element.place
            message = f"{name} is already defined, at {place.file}:{place.line}"
            self._draft.error(message, element.place)
            return
        self._public[key] = self._by_path[full] = definition
        self.definitions.append(definition)

    def resolve(self, reference: Element, path: str) -> Definition | None:
        """Look in the container where `reference` stands, and then among public names."""
        name = self.required(reference, "name")
        if not name:
            return None
        if reference.children:
            self._draft.error(f"<{reference.tag}> can hold nothing", reference.place)
        kind = reference.attributes.get("type", reference.tag)
        space = reference.tag == "parameter"
        matches = (
            self._by_path.get((space, path + name)),
            self._public.get((space, name)),
            self._by_path.get((space, name)),
        )
        for found in matches:
            if found and kind in ("event", found.kind):
                return found
        if other := next(filter(None, matches), None):
            self._draft.error(f"{name} is a {other.kind}, not a {kind}", reference.place)
            return None
        self._unknown += 1
        known = (known for is_parameter, known in self._public if is_parameter == space)
        hint = suggest(name, known) if self._unknown <= _SUGGESTIONS else ""
        hint = hint or "if another file defines it, name that file too"
        self._draft.error(f"the {kind} {name} is not defined", reference.place, hint)
        return None
