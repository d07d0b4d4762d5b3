"""Sweeps on several cores."""

import json
import os
import subprocess
import sys
import time

import pytest
from support import EXAMPLES, command, standard, study, until

import riskopt
from riskopt import parallel
from riskopt.parallel import replay

# In a process of its own, since pytest's threads rule out a fork. A job waits until a helper has joined in.
SCRIPT = """
import json, os, pathlib, sys, threading, time
import riskopt
from riskopt import checkpoints, parallel

def job(index, tick):
    mark = pathlib.Path("helper")
    if parallel.multiprocessing.parent_process():
        mark.write_text(str(os.getpid()))
        if sys.argv[2] == "dies":
            os._exit(1)
        if sys.argv[2] == "fails":
            raise riskopt.StudyError("wrong", ("a", 1), 7)
        time.sleep(sys.argv[2] == "lingers")
    while sys.argv[2] == "fails" and not index:
        try:
            tick(0.5)
            time.sleep(0.01)
        except riskopt.StudyError:
            raise riskopt.StudyError("The first job took the error of another for its own.")
    while not mark.exists() or (sys.argv[2] == "lingers" and not index):
        checkpoints.step("wait", tuple, tuple) if sys.argv[2] == "steps" else tick(0.5)
        time.sleep(0.01)
    return index**2, os.getpid()

if __name__ == "__main__":
    parallel._PATIENCE["spawn"] = 0.1, 0
    if sys.argv[1] == "spawn":
        threading.Thread(target=time.sleep, args=[600], daemon=True).start()
    shares = []
    try:
        print(json.dumps([parallel.run_all(job, 200, 2, shares.append), shares]))
    except riskopt.StudyError as error:
        print(json.dumps(str(error)))
"""


def started(folder, *arguments, script=SCRIPT):
    (folder / "script.py").write_text(script)
    return subprocess.Popen([sys.executable, "script.py", *arguments], cwd=folder, stdout=subprocess.PIPE)


def outcome(folder, *arguments, script=SCRIPT):
    return json.loads(started(folder, *arguments, script=script).communicate(timeout=120)[0])


@pytest.mark.parametrize(
    ("method", "fate", "workers"), [("fork", "", 2), ("spawn", "", 2), ("fork", "dies", 1), ("fork", "steps", 2)]
)
def test_every_result_comes_back_in_order(method, fate, workers, tmp_path):
    results, shares = outcome(tmp_path, method, fate)
    assert [value for value, _ in results] == [index**2 for index in range(200)]
    assert len({process for _, process in results}) == workers
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_error_of_a_helper_keeps_its_place(tmp_path):
    assert outcome(tmp_path, "fork", "fails") == "line 7, a[1]: wrong"


def test_helper_ends_with_a_killed_parent(tmp_path):
    parent, mark = started(tmp_path, "fork", "lingers"), tmp_path / "helper"
    while not mark.exists():
        assert parent.poll() is None
        time.sleep(0.05)
    parent.kill()
    # The helper holds the same output open, and has work for minutes.
    assert parent.communicate(timeout=30)[0] == b""


def without_times(result):
    return [{**cell, "provenance": None} for cell in result["cells"]]


def test_numbers_do_not_depend_on_the_processes():
    one, two = (command("run", EXAMPLES / "system-layouts.yaml", "--json", "--processes", n).stdout for n in (1, 2))
    assert without_times(json.loads(one)) == without_times(json.loads(two))


def test_numbers_do_not_depend_on_the_threads_of_blas():
    def design(threads):
        environment = os.environ | {"OPENBLAS_NUM_THREADS": threads}
        return json.loads(command("run", EXAMPLES / "tunnel-targets.yaml", "--json", env=environment).stdout)["design"]

    assert design("1") == design("2")


def test_study_reaches_a_spawned_process(monkeypatch):
    monkeypatch.setattr(parallel, "_PATIENCE", dict.fromkeys(("fork", "spawn"), (0, 0)))
    monkeypatch.setattr(parallel.threading, "active_count", lambda: 2)
    text = "variables: {S: {distribution: normal, mean: 0, std: 1}}\nlimit_states: {g: m - S}\nsweep: {m: [1, 2, 3]}"
    helpers = []

    def hold(done):
        """Keeps this process at its first cell until the helper has ended."""
        if not helpers:
            helpers.extend(parallel.multiprocessing.active_children())
            helpers[0].join(120)

    result = riskopt.run(study(text), processes=2, progress=hold)
    assert helpers[0].exitcode == 0
    assert [cell.result.beta.mean for cell in result.cells] == pytest.approx([1, 2, 3])


def test_more_pipes_are_read_than_windows_can_wait_for():
    pipes = [parallel.multiprocessing.Pipe(duplex=False) for _ in range(130)]
    pool = parallel._Pool(lambda index, _: -1, 130, 1, lambda _: None)
    pool.pipes, pool.claimed = [reading for reading, _ in pipes], 130

    def send():
        for index, (_, writing) in reversed(list(enumerate(pipes))):
            writing.send((index, index))

    parallel.threading.Timer(0.1, send).start()
    assert pool.run() == list(range(130))


LONG_FIRST_PIECE = """
import json, os, pathlib, time
from riskopt import checkpoints, parallel

def piece(index):
    mark = pathlib.Path("second")
    if index:
        mark.touch()
    while not mark.exists():
        checkpoints.step("block", tuple, lambda: time.sleep(0.2))
    return os.getpid()

print(json.dumps(parallel.run_one(lambda _: checkpoints.each("pieces", tuple, 2, piece), 2, lambda _: None)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks.")
def test_worker_starts_while_a_long_first_piece_is_at_work(tmp_path):
    first, second = outcome(tmp_path, script=LONG_FIRST_PIECE)
    assert first != second


# An analysis of three rounds, each of which builds on the last. In the second, the first process awaits a worker.
REPLAYED = """
import json, multiprocessing, os, pathlib, sys, time
import riskopt
from riskopt import checkpoints, parallel

def analysis(progress):
    mark, fate, is_worker = pathlib.Path("worker"), sys.argv[1], bool(multiprocessing.parent_process())

    def piece(index):
        if is_worker and turn == 1:
            mark.write_text(str(os.getpid()))
            if fate == "dies":
                os._exit(1)
            time.sleep(600 * (fate == "lingers"))
        if fate == "fails" and turn == 1 and (is_worker or index > 0):
            raise riskopt.AnalysisError("no answer")
        while turn == 1 and index == 0 and not mark.exists():
            time.sleep(0.01)
        time.sleep(0.01 * (turn == 0))
        return total + index, os.getpid()

    total, makers = 1000 * (is_worker and fate == "strays"), set()
    if total:
        mark.touch()
    for turn in range(3):
        try:
            values = checkpoints.each("sums", lambda: total, 20, piece)
        except riskopt.AnalysisError:
            continue
        total = sum(value for value, _ in values)
        makers |= {maker for _, maker in values if turn > 0}  # A worker that starts quickly joins the first round.
    return total, len(makers)

if __name__ == "__main__":
    parallel._can_fork, parallel._PATIENCE["spawn"] = lambda: False, (0, 0)
    print(json.dumps(parallel.run_one(analysis, 2, lambda _: None)))
"""


@pytest.mark.parametrize(
    ("fate", "total", "processes"),
    [("works", 190 * 421, 2), ("dies", 190 * 421, 1), ("strays", 190 * 421, 1), ("fails", 190 * 21, 1)],
)
def test_pieces_are_shared_without_a_fork(fate, total, processes, tmp_path):
    found = outcome(tmp_path, fate, script=REPLAYED)
    assert found == [total, processes]


def test_replaying_worker_ends_with_a_killed_parent(tmp_path):
    parent = started(tmp_path, "lingers", script=REPLAYED)
    until((tmp_path / "worker").exists)
    parent.kill()
    assert parent.communicate(timeout=30)[0] == b""  # The worker holds the same output open.


@pytest.mark.slow
def test_samples_of_a_class_are_shared_without_a_fork(monkeypatch):
    monkeypatch.setattr(parallel, "_can_fork", lambda: False)
    monkeypatch.setitem(parallel._PATIENCE, "spawn", (-1e9, 0))
    deliver, by_worker = replay.Leader._deliver, []

    def noted(leader, shared, values):
        """Keep this process at its second piece until the worker has delivered some."""
        if parallel.threading.current_thread() is not parallel.threading.main_thread():
            by_worker.extend(values)
        elif shared.values:
            until(lambda: by_worker)
        deliver(leader, shared, values)

    monkeypatch.setattr(replay.Leader, "_deliver", noted)
    text = standard("S") + "limit_states: {g: m - S}\nsituations: {m: {from: 1, to: 4, steps: 31}}\nmethod: sampling"
    one, two = (riskopt.run(study(text), processes=count).situations for count in (1, 2))
    assert by_worker
    assert one == two
    assert [situation.beta for situation in two] == pytest.approx([1 + step / 10 for step in range(31)], abs=0.05)
