"""Batches on Dask, on loopback."""

import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import dask
import distributed
import pytest

import dithercodec
from dithercodec import Pipeline, encode_files
from samples import contents, picture, sound

LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


def test_a_missing_extra_says_how_to_install_it(folder, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "dithercodec[dask]" in cli("encode", "photo.png", "--scheduler", "tcp://127.0.0.1:1", status=1).err


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes on loopback."""
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp://", **LOOPBACK) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, cwd=tmp_path.parent, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(address) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="kills a worker")
def test_a_cluster_gives_the_same_bytes_and_survives_a_killed_worker(folder, cli, cluster):
    address, workers = cluster
    Path("in").mkdir()
    for number in range(40):
        dithercodec.write(f"in/{number}.wav", sound(300_000, seed=number))
    encode_files("in", "local")

    def kill_midway():
        deadline = time.monotonic() + 120
        while (done := len(list(folder.glob("remote/*.dith")))) < 4 and time.monotonic() < deadline:
            time.sleep(0.005)
        workers[0].kill()
        return done

    with ThreadPoolExecutor() as pool:
        killed = pool.submit(kill_midway)
        assert "40 done" in cli("encode", "in", "-o", "remote", "--scheduler", address).out
    assert 4 <= killed.result() < 40
    assert contents("remote") == contents("local")

    for name, flags in {"here": [], "there": ["--scheduler", address]}.items():
        cli("sweep", "photo.png", "-o", name, "--vary", "bits=2,3", *flags)
        cli("encode", "photo.png", "-o", f"{name}/one.dith", *flags)
        report = Path(name, "report.html")
        report.write_text(re.sub("<code>.*</code>", "", report.read_text("utf-8")), "utf-8")  # the command differs
    assert contents("there") == contents("here")


@pytest.mark.slow
def test_a_file_that_kills_its_worker_fails_alone(folder):
    @dataclass(frozen=True)
    class Deadly(dithercodec.Quantizer):
        def levels(self, signal, brief):
            time.sleep(0.3)  # so that another file is in hand too
            if signal.layout.length == 13:
                os._exit(9)

    Path("in").mkdir()
    for rows in range(11, 17):
        dithercodec.write(f"in/{rows}.png", picture(rows))
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
    ):
        outcomes = encode_files(
            "in", "out", pipeline=Pipeline(quantizer=Deadly()), executor=client.get_executor(pure=False)
        )
    (failed,) = (outcome for outcome in outcomes if outcome.status != "done")
    assert "13.png: the worker died" in failed.message
    assert len(contents("out")) == 5


@pytest.mark.slow
@pytest.mark.parametrize("words", ["has had no workers", "lost the Dask scheduler"])
def test_a_cluster_that_can_do_nothing_says_so(folder, cli, words):
    def close_once_there_is_work():
        while not cluster.scheduler.tasks:
            time.sleep(0.01)
        cluster.close()

    with (
        distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp://", **LOOPBACK) as cluster,
        dask.config.set({"distributed.scheduler.no-workers-timeout": "60s" if "lost" in words else "0.5s"}),
    ):
        if "lost" in words:
            threading.Thread(target=close_once_there_is_work, daemon=True).start()
        command = "encode", "photo.png", "tune.wav", "--scheduler", cluster.scheduler_address
        assert words in cli(*command, status=1).err
