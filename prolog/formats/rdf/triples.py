"""The statements of several documents as one set of triples, indexed by subject."""

from __future__ import annotations

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from loosely.prolog.formats.rdf.terms import FIRST, REST, TYPE, Document, Term, is_blank
from loosely.prolog.model import Place, Statement

Triple = tuple[str, str, Term]
_ROUNDS = 3


class Triples:
    """`understood` gathers those that a reader has made use of."""

    def __init__(self, documents: Sequence[Document]) -> None:
        self.documents = documents
        self.about: dict[str, dict[str, list[Term]]] = {}
        self.origins: dict[Triple, Document] = {}
        self.graphs: dict[Triple, dict[str | None, None]] = defaultdict(dict)
        self.understood: set[Triple] = set()
        labels = Counter[str]()
        for document in documents:
            document.statements = list(_relabelled(document.statements, labels))
            for subject, predicate, object, graph in document.statements:
                triple = subject, predicate, object
                self.graphs[triple][graph] = None
                if triple not in self.origins:
                    self.origins[triple] = document
                    self.about.setdefault(subject, {}).setdefault(predicate, []).append(object)

    def facts(self, subject: Term) -> dict[str, list[Term]]:
        return self.about.get(subject, {}) if isinstance(subject, str) else {}

    def objects(self, subject: Term, *predicates: str) -> list[Term]:
        facts = self.facts(subject)
        return [object for predicate in predicates for object in facts.get(predicate, ())]

    def use(self, subject: Term, predicate: str, object: Term) -> None:
        self.understood.add((str(subject), predicate, object))

    def members(self, subject: Term, predicate: str) -> list[Term]:
        """The items of the lists that the subject has under the predicate."""
        items, seen = [], set()
        cells = [(subject, predicate, head) for head in self.objects(subject, predicate)]
        for link in cells:
            self.use(*link)
            if (cell := link[2]) not in seen:
                seen.add(cell)
                for item in self.objects(cell, FIRST):
                    self.use(cell, FIRST, item)
                    items.append(item)
                cells += [(cell, REST, rest) for rest in self.objects(cell, REST)]
        return items

    def place(self, triple: Triple) -> Place:
        document = self.origins[triple]
        return Place(document.file, document.lines.get(triple[0]))

    def place_of(self, subject: str) -> Place:
        """Where it is given a type, or else where anything is said of it."""
        facts = self.about[subject]
        predicate = TYPE if TYPE in facts else next(iter(facts))
        return self.place((subject, predicate, facts[predicate][0]))


def _relabelled(statements: Sequence[Statement], labels: Counter[str]) -> Iterator[Statement]:
    """With each blank node called after what surrounds it, so that a file reads the same each time."""
    around = defaultdict[Term | None, list[tuple[str, Term]]](list)
    for subject, predicate, object, graph in statements:
        if is_blank(subject):
            around[subject].append((predicate, object))
        if is_blank(object):
            around[object].append(("^" + predicate, subject))
        if is_blank(graph):
            around[graph].append(("graph", subject))
    digests = dict.fromkeys(around, "")
    for _ in range(_ROUNDS):
        digests = {
            blank: _digest(sorted(f"{way} {digests.get(other, other)}" for way, other in steps))
            for blank, steps in around.items()
        }
    names = {}
    for blank, digest in digests.items():
        labels[digest] += 1
        names[blank] = f"_:b{digest}" + (f"n{labels[digest]}" if labels[digest] > 1 else "")
    for subject, predicate, object, graph in statements:
        yield Statement(names.get(subject, subject), predicate, names.get(object, object), names.get(graph, graph))


def _digest(parts: list[str]) -> str:
    return hashlib.blake2s(ascii(parts).encode(), digest_size=5).hexdigest()
