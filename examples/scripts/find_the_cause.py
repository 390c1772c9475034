"""Asks which choice is to blame for a failure."""

from pathlib import Path

import loosely

spec = loosely.load(Path(__file__).parent.parent / "dispatch.vdmsl")
for blame in spec.evaluate("assign({<Day>, <Night>}, [<Boiler>, <Pump>])").blame():
    print(f"line {blame.location.line} is to blame")
    for value, model in zip(blame.values, blame.models, strict=True):
        print(f"  {blame.name} = {value}: {model.text}")
