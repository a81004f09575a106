"""A scheduler and worker processes on loopback."""

import os
import shutil
import threading

import pytest
from conftest import COMMAND, run
from distributed import Client, LocalCluster, WorkerPlugin

import firmquote


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def patch_work(client, before):
    """Has each worker call `before` with the number of each task that it begins."""

    class Patch(WorkerPlugin):
        def setup(self, worker):
            from firmquote import _native

            real = self.real = _native.work
            _native.work = lambda job, task, threads: before(task) or real(job, task, threads)

        def teardown(self, worker):
            from firmquote import _native

            _native.work = self.real

    client.register_plugin(Patch(), name="patch")


@pytest.fixture
def patched(client):
    yield lambda before: patch_work(client, before)
    client.unregister_worker_plugin("patch")


@pytest.mark.parametrize(
    ("command", "keywords"),
    [
        ("audit", {"market": True}),
        ("audit", {"by": "year"}),
        ("audit", {"latency": True}),
        ("sweep", {"min_volume": "5000:20000:5000", "min_presence": ["80%", "95%"]}),
        ("sweep", {"max_spread": ["1%", "2%"], "by": "session"}),
        ("sweep", {"max_distance": ["0.1%", "1%"]}),
        ("simulate", {"tick": "0.0005", "spread": ["0.5x", "1x"], "holdout": "2022-08-01"}),
        ("simulate", {"tick": "0.0005", "symbol": "SNP", "by": "session"}),
        ("frontier", {"to": "2022-06-30"}),
        ("frontier", {"pass_rate": "90%", "symbol": "SNP"}),
    ],
)
def test_results_equal_one_machines(client, store, rules, command, keywords):
    function = getattr(firmquote, command)
    assert function(store, rules, client=client, **keywords) == function(store, rules, **keywords)


def test_a_worker_may_be_killed_midway(client, patched, store, rules, tmp_path):
    mark = tmp_path / "killed"

    def die_once(task):
        if task == 7 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), 9)

    patched(die_once)
    assert firmquote.audit(store, rules, client=client, shards=16) == firmquote.audit(store, rules)
    assert mark.exists()
    client.wait_for_workers(2)


def test_workers_read_the_version_that_the_client_opened(client, patched, store, rules, tmp_path):
    copy, late = shutil.copytree(store, tmp_path / "store"), tmp_path / "late.csv"
    late.write_text("time,symbol,event,id,side,price,qty\n2022-08-31 11:00,SNP,halt,,,,\n")
    patched(lambda task: task == 0 and firmquote.ingest(copy, late) is None)
    assert firmquote.audit(copy, rules, client=client, shards=1) == firmquote.audit(store, rules)
    assert firmquote.audit(copy, rules) != firmquote.audit(store, rules)


def test_a_worker_that_cannot_see_the_store_says_so(client, patched, store, rules, tmp_path):
    copy = shutil.copytree(store, tmp_path / "store")
    patched(lambda task: copy.rename(tmp_path / "elsewhere") is None)
    with pytest.raises(firmquote.ClusterError, match=f"cannot see the store at {copy}"):
        firmquote.audit(copy, rules, client=client, shards=1)


def test_workers_convert_files_and_one_commit_joins_them(client, tmp_path):
    run("generate", tmp_path / "days/day.itch", "--days", 5, "--events", 20_000)
    spread = firmquote.ingest(tmp_path / "a", tmp_path / "days", client=client)
    assert spread == firmquote.ingest(tmp_path / "b", tmp_path / "days")
    verified = run("verify", tmp_path / "a")
    assert "1 commit" in verified and verified == run("verify", tmp_path / "b")

    (tmp_path / "bad.csv").write_text("time,symbol,event,id,side,price,qty\nnoon,S,clear,,,,\n")
    with pytest.raises(firmquote.InputError, match="bad.csv:2"):
        firmquote.ingest(tmp_path / "a", tmp_path / "bad.csv", client=client)
    assert run("verify", tmp_path / "a") == verified


def test_the_command_takes_a_schedulers_address(client, store, rules):
    audit = ["audit", store, "--rules", rules]
    assert run(*audit, "--scheduler", client.scheduler.address, program=COMMAND) == run(*audit)
    assert "scheduler at bad://x" in run(*audit, "--scheduler", "bad://x", program=COMMAND, code=2)


def cold_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    return LocalCluster(n_workers=0, threads_per_worker=4, processes=False, **options)


def test_a_cluster_that_is_starting_is_waited_for(store, rules):
    with cold_cluster() as cluster, Client(cluster, set_as_default=False) as client:
        threading.Timer(0.5, cluster.scale, [1]).start()
        assert firmquote.audit(store, rules, client=client) == firmquote.audit(store, rules)
        (done,) = client.run(lambda dask_worker: dask_worker.state.executed_count).values()
        assert done > 16


def test_a_lost_cluster_is_a_cluster_error(store, rules):
    with cold_cluster() as cluster, Client(cluster, set_as_default=False) as client:
        threading.Timer(0.5, client.close).start()
        with pytest.raises(firmquote.ClusterError, match="lost"):
            firmquote.audit(store, rules, client=client)
