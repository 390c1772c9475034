"""Whole process against whole process: `loosely check`, and VDMJ's parser and type checker.

Set `VDMJ_CLASSPATH`, and run `python benchmarks/checking.py FOLDER...` on folders of specifications; it takes the three
with the most VDM text. Each is also checked in copies of up to ten times its size. The exit status is 1 unless loosely
is twice as fast on each, and the second half of that growth costs about as much as the first.
"""

from __future__ import annotations

import argparse
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from processes import run

import loosely
from loosely.vdm.reading import files
from loosely.vdm.syntax import nodes, parser

LEAST_SPEED_UP, MOST_GROWTH, ROUNDS = 2, 1.5, 3
COPIES = (1, 5, 10)
LONGEST = 300  # seconds for one process


class Spec(NamedTuple):
    name: str
    release: str
    modules: list[list[str]]  # the names of those in each file
    texts: list[str]  # of its files, without their prose

    @property
    def size(self) -> int:
        return sum(map(len, self.texts))


def read(folder: Path) -> Spec | None:
    """The specification in a folder, if it parses."""
    try:
        sources = files.sources([folder])
        release, documents = parser.documents(sources, None)
    except loosely.SpecError:
        return None
    texts = [re.sub(r"(?m)\s+$", "", source.text) + "\n" for source in sources]
    modules = [[part.name.text for part in one.parts if isinstance(part, nodes.ModuleDef)] for one in documents]
    return Spec(folder.name, release, modules, texts)


def copies(spec: Spec, count: int) -> str:
    """The specification so many times, each copy with modules of its own."""
    names = [name for found in spec.modules for name in found]
    text = "".join(text for text, found in zip(spec.texts, spec.modules, strict=True) if found)
    if flat := "".join(text for text, found in zip(spec.texts, spec.modules, strict=True) if not found):
        imports = "imports " * bool(names) + ", ".join(f"from {name} all" for name in names)
        names, text = [*names, "Flat"], f"{text}module Flat {imports} exports all definitions\n{flat}\nend Flat\n"
    module = "|".join(names)
    places = re.compile(rf"(\b(?:module|from|end)\s+(?:{module})\b|(?:\b|(?<=mk_)|(?<=is_))(?:{module})(?=`))")
    return "".join(places.sub(rf"\g<1>Copy{number}", text) for number in range(count))


def seconds(*commands: list[str]) -> list[float]:
    """The least processor time of each command, over rounds in which they take turns. Each must accept its text."""
    times: list[list[float]] = [[] for _ in commands]
    for _ in range(ROUNDS):
        for command, found in zip(commands, times, strict=True):
            if (ended := run(command, LONGEST)).status:
                sys.exit(f"status {ended.status} from: {' '.join(command)}")
            found.append(ended.processor_seconds)
    return [min(found) for found in times]


def measure(spec: Spec, classpath: str, folder: Path) -> bool:
    def written(name: str, text: str) -> str:
        (path := folder / f"{name}.vdmsl").write_text(text, "utf-8", "replace")
        return str(path)

    ours = [sys.executable, "-m", "loosely", "check", "--release", spec.release, "--splits", "nonempty"]
    theirs = ["java", "-Dfile.encoding=UTF-8", "-cp", classpath, "VDMJ", "-vdmsl", "-q", "-w", "-r", spec.release]
    paths = [written(f"part{number}", text) for number, text in enumerate(spec.texts)]
    own, peer = seconds([*ours, *paths], [*theirs, *paths])
    one, five, ten = seconds(*([*ours, written(f"times{n}", copies(spec, n))] for n in COPIES))
    growth = ((ten - five) / (COPIES[2] - COPIES[1])) / ((five - one) / (COPIES[1] - COPIES[0]))
    print(f"{spec.name}, {spec.size // 1000} kB: loosely {own:.2f} s, VDMJ {peer:.2f} s, speed-up {peer / own:.1f}")
    print(f"  ten copies take {ten / one:.1f} times as long as one; a late copy costs {growth:.2f} of an early one")
    return peer / own >= LEAST_SPEED_UP and growth <= MOST_GROWTH


def main() -> int:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("folders", nargs="+", type=Path)
    folders = arguments.parse_args().folders
    if not (classpath := os.environ.get("VDMJ_CLASSPATH")):
        arguments.error("set VDMJ_CLASSPATH to VDMJ's class path")
    largest = sorted(filter(None, map(read, folders)), key=lambda spec: -spec.size)[:3]
    with tempfile.TemporaryDirectory() as folder:
        verdicts = [measure(spec, classpath, Path(folder)) for spec in largest]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
