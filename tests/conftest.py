import contextlib

import pytest
from hypothesis import HealthCheck, settings

from loosely._cli import main
from tests.counting import counted, still

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def still_time(request):
    """No timeout comes, not even a default one, unless the test uses `counted_time` or is marked `real_time`."""
    with contextlib.nullcontext() if request.node.get_closest_marker("real_time") else still():
        yield


@pytest.fixture
def counted_time():
    """For the length of the test, a `timeout` is a count of steps, and what does not end fails."""
    with counted():
        yield


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs the command line in a folder that holds the given files, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.vdmsl").write_text(text, "utf-8")
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
