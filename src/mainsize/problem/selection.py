"""Finding the nodes or links that a user names."""

import fnmatch
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np

from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind, NodeKind
from mainsize.errors import InputError
from mainsize.problem.spec import Selection
from mainsize.text.messages import nearest, quoted

Warn = Callable[[str], None]
"""Takes a note for the engineer. A `Note` keeps its kind, and any other string is a note about the input."""


def is_pattern(text: str) -> bool:
    """Whether a name in a list of ids has a wildcard."""
    return "*" in text or "?" in text


def _after_a_spreadsheet(name: str) -> str:
    """What is left of an id once a spreadsheet has taken it for a number, or an editor has normalised it."""
    number = re.fullmatch(r"0*(\d+)(?:\.0*)?", name)
    return number[1] if number else unicodedata.normalize("NFC", name)


class Finder:
    """Looks up the junctions, the pipes or the links of one model."""

    def __init__(self, model: Model, noun: str, warn: Warn) -> None:
        network = model.network
        self._model, self._noun, self._warn = model, noun, warn
        self._of_nodes = noun == "junction"
        self._index = network.node_index if self._of_nodes else network.link_index
        allowed = {
            "junction": network.node_kind == NodeKind.JUNCTION,
            "pipe": network.is_pipe,
            "link": np.ones_like(network.is_pipe),
        }[noun].tolist()
        self._allowed = {name: index for name, index in self._index.items() if allowed[index]}
        self._has_warned = False

    def one(self, name: str, place: str) -> int:
        """The index of the element with this id."""
        if name in self._allowed:
            return self._allowed[name]
        if name in self._index:
            raise InputError(f"{place}: {quoted(name)} is a {self._kind(name)}, not a {self._noun}")
        alike = self._lookalikes.get(_after_a_spreadsheet(name), [])
        if len(alike) > 1:
            raise InputError(f"{place}: {quoted(name)} could be {' or '.join(map(quoted, alike[:5]))}")
        if not alike:
            hint = nearest(name, self._allowed)
            raise InputError(f"{place}: {self._model.file.name} has no {self._noun} {quoted(name)}{hint}")
        if name.isascii() and not self._has_warned:
            self._has_warned = True
            self._warn(f"{place}: {quoted(name)} was read as {self._noun} {quoted(alike[0])}")
        return self._allowed[alike[0]]

    def many(self, selection: Selection, place: str) -> list[int]:
        """The indices of what a selection matches, in the network's order. Each part must match something."""
        place = selection.place or place
        patterns = [name for name in selection.ids if is_pattern(name) and name not in self._index]
        found = {self.one(name, place) for name in selection.ids if name not in patterns}
        for pattern in (*patterns, *selection.patterns):
            matches = fnmatch.translate(pattern)
            names = list(filter(re.compile(matches).match, self._allowed))
            if not names:
                raise InputError(f"{place}: the pattern {quoted(pattern)} matches no {self._noun}")
            found.update(self._allowed[name] for name in names)
        for tag in dict.fromkeys(selection.tags):
            if tag not in self._tagged:
                hint = nearest(tag, self._tagged)
                raise InputError(f"{place}: no {self._noun} has the tag {quoted(tag)}{hint}")
            found.update(self._tagged[tag])
        return sorted(found)

    def _kind(self, name: str) -> str:
        network, index = self._model.network, self._index[name]
        if self._of_nodes:
            return NodeKind(network.node_kind[index]).name.lower()
        return "pump" if network.link_kind[index] == LinkKind.PUMP else "valve"

    @cached_property
    def _lookalikes(self) -> dict[str, list[str]]:
        alike = defaultdict(list)
        for name in self._allowed:
            alike[_after_a_spreadsheet(name)].append(name)
        return alike

    @cached_property
    def _tagged(self) -> dict[str, list[int]]:
        tags = self._model.tags(b"NODE" if self._of_nodes else b"LINK").items()
        found = {tag: [self._allowed[n] for n in names if n in self._allowed] for tag, names in tags}
        return {tag: indices for tag, indices in found.items() if indices}
