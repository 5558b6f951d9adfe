import signal
import subprocess
import sys

import pytest

DEAF = """
import pathlib, time
def build(case):
    pathlib.Path("started").touch()
    while True:  # As a library might that never looks up.
        try:
            time.sleep(60)
        except KeyboardInterrupt:
            pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_any_run(tmp_path, number):
    (tmp_path / "deaf.py").write_text(DEAF)
    (tmp_path / "case.toml").write_text('model = "deaf.py"')
    run = subprocess.Popen(
        [sys.executable, "-c", "from exoopt.cli import main; main()", "solve", "case.toml"], cwd=tmp_path
    )
    try:
        while not (tmp_path / "started").exists() and run.poll() is None:
            with pytest.raises(subprocess.TimeoutExpired):
                run.wait(0.1)
        run.send_signal(number)
        assert run.wait(30) == 128 + number
    finally:
        run.kill()
