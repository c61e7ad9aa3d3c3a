import pytest
from typer.testing import CliRunner

import rmlib as rm
from rmlib.cli import app


@pytest.fixture
def rmlib(tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RMLIB_PROGRESS", "1")

    def run(*words, code=0):
        result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def flight(tmp_path):
    """Write one flight whose CDLP is known by hand, and give its folder.

    Over 40 periods, Flex alone sells 10 seats for 1,000. With 4 seats that earns 400, in 16
    periods, and one more seat is worth a Flex fare.
    """

    def write(resource="Flight", capacity=4, periods=40, rate=0.5):
        products = {"Flex": rm.Product(100, [resource]), "Saver": rm.Product(30, [resource])}
        segment = rm.Segment(rm.MNL({"Flex": 1, "Saver": 4}, 1), rate)
        net = rm.Network({resource: capacity}, products, {"All": segment}, periods)
        rm.write_network(net, tmp_path / "flight")
        return tmp_path / "flight"

    return write
