"""An interrupted study goes on where it ended, unless anything has changed."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from pytest import approx
from support.studies import column, house, logged, wait_until

import exoopt
from exoopt.cli import run

PRICES = {"gas_price": "1:4:1 EUR/MWh"}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("end", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda end: end.name)
def test_the_command_resumes_and_leaves_no_process(tmp_path, monkeypatch, capsys, end):
    monkeypatch.setenv("EXOOPT_CACHE", str(cache := tmp_path / "cache"))
    log, hold = tmp_path / "log", tmp_path / "log.hold"
    hold.touch()
    arguments = ["sweep", str(house(tmp_path)), "gas_price=1:6:1 EUR/MWh", "--set", f"log={log}", "--json"]
    command = [Path(sys.executable).with_name("exoopt"), *arguments, "--workers", "2"]
    listening = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731  A background job ignores Ctrl-C.
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=listening) as first:
        try:
            wait_until(lambda: len(logged(log)) == 5)
            wait_until(lambda: sum(path.read_text().count("\n") for path in cache.rglob("*.jsonl")) == 3)
            workers = psutil.Process(first.pid).children(recursive=True)
        finally:
            first.send_signal(end)
        out, err = first.communicate(timeout=60)
    assert len(workers) == 2 and first.returncode != 0 and not out and b"Traceback" not in err
    wait_until(lambda: all(map(is_gone, workers)))

    hold.unlink()
    log.unlink()
    assert run([*arguments, "--workers", "1"]) == 0
    out, err = capsys.readouterr()
    assert [price for _, price in logged(log)] == [4, 5, 6] and "3 of 6" in err
    assert [row["cost_in"] for row in json.loads(out)["tables"]["sweep"].values()] == approx([1, 2, 3, 4, 5, 6])
    assert not list(cache.rglob("*.jsonl"))


def interrupted(case):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        exoopt.sweep(case, PRICES, executor=1, progress=stop)


@pytest.mark.parametrize(
    ("file", "old", "new", "cost"),
    [
        ("demand.csv", "1200", "2800", 4),
        ("house.toml", "demand =", "efficiency = 0.4\ndemand =", 4),
        ("house.py", "= 0.8", "= 0.4", 4),
        ("house.toml", "demand =", "# A remark changes nothing.\ndemand =", 2),
    ],
)
def test_no_point_of_a_changed_case_is_used_again(tmp_path, file, old, new, cost):
    interrupted(case := house(tmp_path, series=True))
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    result = exoopt.sweep(case, PRICES, executor=1)
    assert column(result, "cost_in") == approx([cost * price for price in (1, 2, 3, 4)])
    assert bool(result.warnings) == (cost == 2)


def test_other_settings_start_afresh_and_a_torn_line_is_solved_again(tmp_path, monkeypatch):
    monkeypatch.setenv("EXOOPT_CACHE", str(tmp_path))
    interrupted(case := house(tmp_path))
    assert column(exoopt.sweep(case, PRICES, {"efficiency": 0.4}, executor=1), "cost_in") == approx([2, 4, 6, 8])
    (journal,) = tmp_path.rglob("*.jsonl")
    journal.write_bytes(journal.read_bytes()[:-20])
    result = exoopt.sweep(case, PRICES, executor=1)
    assert column(result, "cost_in") == approx([1, 2, 3, 4]) and "1 of 4" in result.warnings[0]


def test_a_cache_that_cannot_be_written_only_warns(tmp_path, monkeypatch):
    monkeypatch.setenv("EXOOPT_CACHE", str(case := house(tmp_path)))
    result = exoopt.sweep(case, PRICES, executor=1)
    assert result.summary["points_failed"] == 0 and "EXOOPT_CACHE" in result.warnings[0]
