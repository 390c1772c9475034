import pytest
from hypothesis import HealthCheck, settings

from loosely._cli import main
from tests.counting import counted

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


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
