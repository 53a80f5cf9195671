import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
import torch

import torchminimax as tm

from .studies import SMALL, assert_same

cluster = pytest.importorskip("torchminimax.sweep.cluster")

FRAIL_AGENT = """
import os, signal

def frail(posterior, step, random):
    print(step, flush=True)
    if step == 3 and (mark := os.environ.get("DIE_ONCE")):
        try:
            open(mark, "x").close()
        except FileExistsError:
            pass
        else:
            os.kill(os.getpid(), signal.SIGKILL)
    return posterior.mean + posterior.std * random.normal()
"""
STUDY = """
network = ["toy", "city:60"]
agents = ["ts", "egreedy-node", "own_agents:frail"]
seeds = 6
horizon = 8
"""
# Every process that starts with this on its path notes its sockets, and can use none beyond loopback.
WATCHER = """
import os, sys

def watch(event, args):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        host = args[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = args[0]
    else:
        return
    with open(os.environ["SOCKET_LOG"], "a") as log:
        print(os.getpid(), event, host, file=log)
    if host not in ("127.0.0.1", "::1"):
        raise OSError("not loopback")

sys.addaudithook(watch)
"""


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "client"
    folder.mkdir()
    (folder / "own_agents.py").write_text(FRAIL_AGENT)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def assert_as_in_one_process(study, directory):
    expected, found = tm.run_sweep(study, "one-process"), tm.load(directory)
    assert list(found) == list(expected)
    for name in expected:
        assert_same(found[name], expected[name])


@pytest.mark.slow
def test_a_scheduler_whose_worker_is_killed_midway_gives_the_one_process_result(study, tmp_path):
    remote, quiet = tmp_path / "remote", ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    remote.mkdir()
    environment = os.environ | {"DIE_ONCE": str(remote / "died"), "OMP_NUM_THREADS": "1"}
    with ExitStack() as stack:

        def start(role, *words):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *words, *quiet, "--no-dashboard"]
            process = stack.enter_context(subprocess.Popen(command, cwd=remote, env=environment))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "address.json")
        while scheduler.poll() is None and b"}" not in b"".join(map(Path.read_bytes, remote.glob("*.json"))):
            time.sleep(0.1)
        time.sleep(0.1)
        address = json.loads((remote / "address.json").read_text())["address"]
        workers = [start("worker", address, "--no-nanny", "--nthreads", "2") for _ in range(2)]
        with cluster.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        tm.run_sweep(study, "out", scheduler=address)
        assert {worker.poll() for worker in workers} == {None, -9}
    assert not any(remote.rglob("*.npz"))
    assert_as_in_one_process(study, "out")


@pytest.mark.slow
def test_a_local_cluster_stays_on_loopback_and_outlives_a_killed_worker(study, tmp_path):
    (tmp_path / "watch").mkdir()
    (tmp_path / "watch/sitecustomize.py").write_text(WATCHER)
    variables = {"PYTHONPATH": "watch", "SOCKET_LOG": "sockets.log", "DIE_ONCE": "died"}
    environment = os.environ | {name: str(tmp_path / file) for name, file in variables.items()}
    words = ["sweep", study, "--out", "out", "--workers", "2", "--device", "cpu", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "torchminimax", *words], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert json.loads(done.stdout)["new_runs"] == 36 and (tmp_path / "died").exists()
    processes, _, hosts = zip(*map(str.split, Path("sockets.log").read_text().splitlines()), strict=True)
    assert len(set(processes)) >= 3 and set(hosts) <= {"127.0.0.1", "::1"}
    assert_as_in_one_process(study, "out")


@pytest.mark.slow
def test_a_local_cluster_serves_no_page_and_leaves_the_environment_alone():
    before = dict(os.environ)
    with cluster._local_cluster([{}]) as local:
        server = local.scheduler.http_server
        with socket.create_connection((server.address, server.port)) as connection:
            connection.sendall(b"GET /health HTTP/1.0\r\n\r\n")
            assert server.address == "127.0.0.1" and b" 404 " in connection.recv(100)
    assert dict(os.environ) == before


def test_each_gpu_gets_one_worker(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3,5")
    with pytest.warns(UserWarning, match="one worker for each GPU"):
        environments = cluster.worker_environments(4, "cuda")
    assert environments == [{"CUDA_VISIBLE_DEVICES": "3"}, {"CUDA_VISIBLE_DEVICES": "5"}]
    assert cluster.worker_environments(3, "cpu") == [{}, {}, {}]


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(tm.InputError, match=r"cannot reach a Dask scheduler at 127.0.0.1"):
            tm.run_sweep(SMALL, "out", scheduler=f"127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize("where", [{"workers": 0}, {"scheduler": ""}, {"workers": 1, "scheduler": ""}])
def test_a_cluster_that_makes_no_sense_is_refused(where):
    with pytest.raises(tm.InputError, match=next(iter(where))):
        tm.run_sweep(SMALL, "out", **where)
    assert not Path("out").exists()
