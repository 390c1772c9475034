"""Every example in a folder of Overture's loads, but for AlarmErr, whose first fault is on line 21."""

import sys
from pathlib import Path

import loosely

faults = {}
folders = sorted(Path(sys.argv[1]).iterdir())
for folder in folders:
    try:
        loosely.load(folder)
    except loosely.SpecError as error:
        faults[folder.name] = error.line
        print(error)
print(f"{len(folders) - len(faults)} of {len(folders)} specifications load")
sys.exit(faults != {"AlarmErr": 21})
