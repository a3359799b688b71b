"""Starts `mpiexec`. The tests in on_ranks run under it, the same on every rank."""

import os
import secrets
import subprocess
import sys
from pathlib import Path

import pytest

from bench.ranks import LAUNCH_SETTINGS, LAUNCHER

HERE = Path(__file__).parent


def launch(ranks, *arguments, before=(), options=()):
    command = [*before, *LAUNCHER, "--timeout", "600", *options, "-n", str(ranks), sys.executable]
    return subprocess.run(
        [*command, *arguments],
        cwd=HERE.parents[1],
        env=os.environ | LAUNCH_SETTINGS,
        capture_output=True,
        text=True,
    )


def check_on_ranks(ranks, *arguments, **how):
    result = launch(ranks, "-m", "pytest", "-qx", "-p", "no:cacheprovider", *arguments, **how)
    assert result.returncode == 0, result.stdout[-8000:] + result.stderr[-2000:]
    assert result.stdout.count(" passed") == ranks


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_ranks_agree_with_one_process(ranks):
    check_on_ranks(ranks, HERE / "on_ranks/answers.py")


def test_a_failure_on_one_rank_ends_all():
    check_on_ranks(3, HERE / "on_ranks/failures.py")


@pytest.mark.parametrize(
    ("last_line", "words"),
    [
        ("if comm.rank == 0: u(0.5, 0.5)", "another rank has ended"),
        ("u.norm() if comm.rank == 0 else u(0.5, 0.5)", "the ranks are making different calls"),
    ],
)
def test_ranks_that_go_different_ways_are_told(last_line, words):
    script = [
        "import steklov as sk; from mpi4py.MPI import COMM_WORLD as comm",
        "u = sk.solve(sk.Problem(sk.Rectangle((0, 1), (0, 1)), source=1), 1e-3, comm=comm)",
        last_line,
    ]
    result = launch(2, "-c", "\n".join(script))
    assert result.returncode != 0
    assert words in result.stderr


def test_the_script_in_the_manual():
    page = (HERE.parents[1] / "docs/clusters.md").read_text()
    script = page.split("```py\n")[1].split("```")[0]
    result = launch(2, "-c", script)
    assert result.stdout.strip() == script.rsplit("  # ", 1)[1].strip(), result.stderr


@pytest.fixture
def two_hosts(tmp_path):
    """Network namespaces on a virtual cable, and a stand-in for ssh that enters them."""
    names = [f"sk{secrets.token_hex(3)}" for _ in range(2)]
    addresses = ["10.213.0.1", "10.213.0.2"]

    def ip(words):
        subprocess.run(["ip", *words.split()], check=True, capture_output=True)

    try:
        ip(f"netns add {names[0]}")
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this user cannot make network namespaces")
    try:
        ip(f"netns add {names[1]}")
        ip(f"link add cable netns {names[0]} type veth peer cable netns {names[1]}")
        for name, address in zip(names, addresses, strict=True):
            ip(f"-n {name} address add {address}/24 dev cable")
            ip(f"-n {name} link set cable up")
            ip(f"-n {name} link set lo up")
        agent = tmp_path / "enter"
        enter = f"ip netns exec {names[1]} unshare --uts"
        agent.write_text(f'#!/bin/sh\nshift\nexec {enter} sh -c "hostname far; $*"\n')
        agent.chmod(0o755)
        yield names[0], addresses, agent
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


def test_two_hosts_over_tcp(two_hosts):
    near, addresses, agent = two_hosts
    options = ["--host", ",".join(addresses), "--mca", "plm_rsh_agent", str(agent)]
    options += ["--mca", "btl", "tcp,self", "--bind-to", "none"]
    how = {"before": ["ip", "netns", "exec", near], "options": options}
    hosts = launch(2, "-c", "import socket; print(socket.gethostname())", **how).stdout.split()
    assert len(set(hosts)) == 2
    check_on_ranks(2, HERE / "on_ranks/answers.py", "-k", "adaptive or files", **how)
