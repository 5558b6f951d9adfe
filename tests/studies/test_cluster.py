"""Studies on a real Dask cluster, which each test starts on this machine's loopback interface."""

import json
import os
import shutil
import signal
import socket
import sys
import threading

import pytest
from pytest import approx
from support.studies import column, house, logged, wait_until

import exoopt
from exoopt.cli import run
from exoopt.solve import continuation
from exoopt.studies import cluster as connecting

distributed = pytest.importorskip("distributed")


def local_cluster(workers):
    own = "127.0.0.1"
    return distributed.LocalCluster(
        host=own,
        scheduler_port=0,
        dashboard_address=f"{own}:0",
        worker_dashboard_address=f"{own}:0",
        n_workers=workers,
        threads_per_worker=1,
    )


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as started:
        yield started


def test_no_point_is_lost_with_a_worker(cluster, tmp_path, capsys):
    log, hold = tmp_path / "log", tmp_path / "log.hold"
    hold.touch()
    ended = []

    def end_a_busy_worker():
        try:
            wait_until(lambda: any(price > 3 for _, price in logged(log)))
            ended.append(next(entry for entry in logged(log) if entry[1] > 3))
            os.kill(ended[0][0], signal.SIGKILL)
        finally:
            hold.unlink()

    (thread := threading.Thread(target=end_a_busy_worker)).start()
    case = [str(house(tmp_path)), "gas_price=1:12:1 EUR/MWh", "--set", f"log={log}"]
    status = run(["sweep", *case, "--json", "--scheduler", cluster.scheduler_address])
    thread.join()
    rows = json.loads(capsys.readouterr().out)["tables"]["sweep"].values()
    assert status == 0 and [row["cost_in"] for row in rows] == approx(list(range(1, 13)))
    assert len({process for process, price in logged(log) if price == ended[0][1]}) == 2


def test_series_tables_and_models_travel(cluster, tmp_path):
    def without(folder):
        return lambda done, total: shutil.rmtree(folder, ignore_errors=True)

    case = house(tmp_path / "house", series=True)
    result = exoopt.sweep(
        case, {"efficiency": [0.5, 1]}, executor=cluster.scheduler_address, progress=without(case.parent)
    )
    assert column(result, "cost_in") == approx([128, 64])

    grid = exoopt.copy_case("ring_base", tmp_path / "grid" / "cases")
    (grid.parent / "buildings.csv").write_text("name,node,demand.file\nb1,n1,../heat.csv\nb5,n5,../heat.csv\n")
    (tmp_path / "grid" / "heat.csv").write_text("time,heat [kW]\n2025-01-01 00:00,1000\n2025-01-01 01:00,2000\n")
    values, settings = {"buildings.b1.demand.scale": [0.5, 1]}, {"buildings": "buildings.csv"}
    with distributed.Client(cluster, set_as_default=False) as client:
        result = exoopt.sweep(grid, values, settings, executor=client, progress=without(tmp_path / "grid"))
    assert column(result, "heat_delivered") == approx([4.5, 6])


def test_a_series_is_spread_over_the_workers(cluster, capsys, monkeypatch):
    alone, where = exoopt.load("ring_year").solve(), ["--scheduler", cluster.scheduler_address]
    guessed, first_points = [], continuation.first_points

    def counted(stage, guesses, *more):
        guessed.extend(guesses if len(stage.homotopy) else ())
        return first_points(stage, guesses, *more)

    monkeypatch.setattr(continuation, "first_points", counted)
    assert run(["solve", "ring_year", "--json", *where]) == 0
    assert json.loads(capsys.readouterr().out)["summary"] == approx(alone.summary, rel=1e-7, abs=1e-6)
    assert len(guessed) < 0.01 * alone.summary["steps"]
    for case, words in (("ring_base", "one operating point"), ("ring_tank", "depend on each other")):
        assert run(["solve", case, *where]) == 2 and words in capsys.readouterr().err


def test_monte_carlo_is_the_same_on_every_executor(cluster, tmp_path):
    case, uncertain = house(tmp_path, series=True), {"demand": "normal(10%)", "gas_price": "lognormal(20%)"}
    first, *others = (
        exoopt.monte_carlo(case, uncertain, samples=6, seed=3, executor=where).to_dict()
        for where in (1, 2, cluster.scheduler_address)
    )
    assert others == [first, first]


def test_a_scheduler_that_is_absent_or_idle_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(connecting, "PATIENCE", 1)
    arguments = ["sweep", str(house(tmp_path)), "efficiency=0.5,1", "--scheduler"]
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert run([*arguments, f"tcp://127.0.0.1:{silent.getsockname()[1]}"]) == 2
        assert "no Dask scheduler answers" in capsys.readouterr().err
    with local_cluster(0) as idle:
        monkeypatch.setattr(connecting, "PATIENCE", 3)
        assert run([*arguments, idle.scheduler_address]) == 2
        assert "has no workers" in capsys.readouterr().err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert run([*arguments, idle.scheduler_address]) == 2
        monkeypatch.undo()
    assert "exoopt[cluster]" in capsys.readouterr().err
