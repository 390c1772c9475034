"""SWI-Prolog as a guest in a Python process."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from loosely import Graph
from loosely.prolog import swipl


def python(code, **environment):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)


def test_the_plunit_tests_pass_without_warnings():
    command = ["swipl", "-g", "run_tests", "-t", "halt", Path(__file__).with_name("test_rules.pl")]
    run = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert run.returncode == 0 and "passed" in run.stdout and "Warning" not in run.stdout, run.stdout


def test_prolog_starts_silently_in_a_thread_that_then_ends():
    run = python(
        "import sys, threading, loosely\n"
        "exit, graphs = sys.exit, []\n"
        "loosely.Graph; assert 'pyswip' not in sys.modules\n"
        "thread = threading.Thread(target=lambda: graphs.append(loosely.Graph())); thread.start(); thread.join()\n"
        "graphs[0].add_node('a'); print(graphs[0].ancestors('a'), sys.exit is exit); sys.exit(7)"
    )
    assert (run.returncode, run.stdout, run.stderr) == (7, "['Node', 'T'] True\n", "")


@pytest.mark.parametrize(
    ("prelude", "environment"),
    [("sys.modules['pyswip'] = None", {}), ("", {"SWI_HOME_DIR": str(Path(__file__).parent)})],
)
def test_without_prolog_the_rest_works_and_a_graph_says_what_to_install(library, prelude, environment):
    calls = f"main(['eval', '-e', '6 * 7']); sys.exit(main(['graph', 'check', {str(library)!r}]))"
    run = python(f"import sys\n{prelude}\nfrom loosely._cli import main\n{calls}", **environment)
    assert run.returncode == 2 and "42" in run.stdout
    assert "swi-prolog-nox" in run.stderr and "Traceback" not in run.stderr


def test_a_missing_library_names_its_extra(library):
    call = f"sys.exit(main(['graph', 'check', {str(library)!r}]))"
    run = python(f"import sys\nsys.modules['rdflib'] = None\nfrom loosely._cli import main\n{call}")
    assert run.returncode == 2 and 'pip install ".[rdf]"' in run.stderr


def test_graphs_are_independent_and_free_their_facts():
    first, second = Graph(), Graph()
    first.add_node("a")
    assert "a" not in second
    module = first._store.module
    del first
    assert swipl.ask(module, "all(C,component(C,_,_))") == []
    assert list(Graph()) == ["Arc", "IsA", "Node", "T"]


def test_threads_share_a_graph_and_never_see_half_a_transaction():
    graph = Graph()

    def work(index):
        own = Graph()
        own.add_node(str(index))
        with graph.transaction():
            graph.add_node(f"a{index}")
            graph.add_node(f"b{index}")
        return len(graph) % 2, own.node_types()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(work, range(100))) == [(0, [str(index)]) for index in range(100)]
    assert len(graph.node_types()) == 200


def test_ctrl_c_stops_a_load_and_leaves_prolog_usable(file):
    path = file("big.csv", "child,parent\n" + "".join(f"c{n},c{n // 2}\n" for n in range(1, 100_000)))
    code = (
        "import signal, loosely\nfrom loosely.prolog import formats\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"draft = formats.read([{str(path)!r}]); loosely.Graph()\n"
        "try:\n print(flush=True)\n while True: loosely.Graph._from_draft(draft)\n"
        "except KeyboardInterrupt: print(len(loosely.Graph()))"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        try:
            assert process.communicate(timeout=60)[0] == "4\n"
        finally:
            process.kill()


def test_starting_prolog_leaves_the_locale_and_signal_handlers():
    run = python(
        "import locale, signal, loosely\n"
        "signal.signal(signal.SIGUSR2, lambda *_: print('handled'))\n"
        "before = locale.setlocale(locale.LC_ALL); loosely.Graph()\n"
        "signal.raise_signal(signal.SIGUSR2); print(locale.setlocale(locale.LC_ALL) == before)",
        LC_ALL="C.UTF-8",
    )
    assert run.stdout == "handled\nTrue\n"


@pytest.mark.parametrize("start", ["", "loosely.Graph()"])
def test_a_program_keeps_its_own_use_of_pyswip(tmp_path, start):
    path = tmp_path / "out.txt"
    goal = f"open('{path.as_posix()}', write, _, [alias(out)]), write(out, kept), at_halt(write(out, ' to the end'))"
    run = python(
        f"import loosely\n{start}\nfrom pyswip import Prolog\nlist(Prolog.query({goal!r}, normalize=False))\n"
        "Prolog.assertz('term_string(mine, too)'); list(Prolog.query('set_prolog_flag(double_quotes, atom)'))\n"
        "graph = loosely.Graph(); graph.add_node('a')\n"
        "print(graph.ancestors('a'), list(Prolog.query('term_string(A, _)')))"
    )
    assert (run.stdout, run.stderr, path.read_text()) == ("['Node', 'T'] [{'A': 'mine'}]\n", "", "kept to the end")
