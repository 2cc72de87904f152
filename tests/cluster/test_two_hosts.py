# Labels: cluster slow
"""One job on two hosts that share no memory: network namespaces joined by a virtual cable."""

import json

import pytest
from program import BINARY, ROOT, fit
from sandbox import Sandbox, require, tcp_environment

ADDRESSES = {"left": "192.0.2.1", "right": "192.0.2.2"}
PROBLEM = [ROOT / "data" / "diabetes.csv", "--loss", "huber", "--lambda", "0.01", "--standardize"]

WIRING = f"""
mount -t tmpfs none /run
ip netns add right
ip link add cable type veth peer name cable netns right
ip address add {ADDRESSES["left"]}/24 dev cable
ip link set cable up
ip -n right address add {ADDRESSES["right"]}/24 dev cable
ip -n right link set cable up
ip -n right link set lo up
"""
# Stands in for ssh: HOST COMMAND...
AGENT = """#!/bin/sh
host=$1
shift
exec ip netns exec "$host" unshare --uts sh -c "hostname $host; $*"
"""


@pytest.fixture(scope="module")
def left(tmp_path_factory):
    require()
    folder = tmp_path_factory.mktemp("hosts")
    agent = folder / "agent"
    agent.write_text(AGENT)
    agent.chmod(0o755)
    remote = {"OMPI_MCA_plm": "rsh", "OMPI_MCA_plm_rsh_agent": str(agent)}
    with Sandbox("left", ADDRESSES, folder, tcp_environment("cable") | remote) as host:
        host.run("sh", "-ec", WIRING)
        yield host


def packets_received(host):
    (link,) = json.loads(host.run("ip", "-json", "-statistics", "link", "show", "cable"))
    return link["stats64"]["rx"]["packets"]


def on_both_hosts(host, *command):
    """Three ranks. Returns their output and how many packets came over the cable."""
    before = packets_received(host)
    output = host.run("mpirun", "--host", "left:1,right:2", "-n", 3, *command)
    return output, packets_received(host) - before


def test_ranks_start_on_both_hosts(left):
    names, _ = on_both_hosts(left, "hostname")
    assert sorted(names.split()) == ["left", "right", "right"]


@pytest.mark.parametrize("duals", ["root", "workers"])
def test_a_fit_over_tcp_equals_one_in_shared_memory(left, tmp_path, duals):
    output = tmp_path / "remote.json"
    _, packets = on_both_hosts(left, BINARY, "fit", *PROBLEM, "--duals", duals, "--output", output)
    _, packets_to_start = on_both_hosts(left, BINARY, "--version")
    remote = json.loads(output.read_text())
    local = fit(tmp_path, *PROBLEM, "--duals", duals, ranks=3)
    assert (remote["status"], remote["ranks"]) == ("certified", 3)
    assert remote["coefficients"] == pytest.approx(local["coefficients"], rel=1e-9)
    assert packets > packets_to_start + remote["iterations"]
