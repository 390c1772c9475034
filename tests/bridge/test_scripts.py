import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path("examples/structures").resolve()
EXPECTED = {
    "draw_heap.py": "wrote heap.svg",
    "find_a_fault.py": "NEW gave 2, 1",
    "search_trees.py": "[1, 2, 5, 14, 42, 132, 429]",
    "with_a_spec.py": "['cab', 'cba']",
}


@pytest.mark.parametrize("script", sorted(path.name for path in FOLDER.glob("*.py")))
def test_the_example_runs(script, tmp_path):
    assert EXPECTED[script] in subprocess.check_output([sys.executable, FOLDER / script], cwd=tmp_path, text=True)
