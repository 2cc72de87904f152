"""A real SLURM of two nodes, inside a sandbox that has only loopback."""

import re
import tempfile
from contextlib import contextmanager
from pathlib import Path

from program import BINARY, ROOT
from sandbox import Sandbox, require, tcp_environment, wait_until

ADDRESSES = {"head": "127.0.0.1", "node1": "127.0.0.11", "node2": "127.0.0.12"}
NODES = ("node1", "node2")
ENDINGS = ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL")


class Job:
    def __init__(self, head, folder, number):
        self.head, self.folder, self.number = head, folder, number

    def field(self, name):
        """A value of `scontrol show job`, once for each task of an array."""
        return re.findall(rf"\b{name}=(\S*)", self.head.run("scontrol", "show", "job", self.number))

    @property
    def log(self):
        return "".join(file.read_text() for file in self.folder.glob(f"slurm-{self.number}*.out"))

    def warn(self):
        """Sends what the scheduler sends ahead of the time limit."""
        self.head.run("scancel", "--batch", "--signal=USR1", self.number)

    def finish(self, state="COMPLETED"):
        wait_until(lambda: set(self.field("JobState")) <= set(ENDINGS), f"end of job {self.number}")
        assert set(self.field("JobState")) == {state}, self.log


class Cluster:
    def __init__(self, head):
        self.head = head

    def submit(self, folder, request, script, *arguments, **variables):
        """Submits a script of jobs/slurm with sbatch's options in `request`."""
        path = ROOT / "jobs" / "slurm" / script
        command = ["sbatch", "--parsable", f"--chdir={folder}", *request.split(), path, *arguments]
        return Job(self.head, folder, self.head.run(*command, **variables).strip())


def start_daemons(head, folder):
    # SLURM's name lookup gives up on a host whose only address is 127.0.0.1.
    head.run("ip", "address", "add", ADDRESSES["node1"] + "/8", "dev", "lo")
    head.run("mungekey", "--keyfile", folder / "munge.key-file")
    files = [f"--{name}={folder}/munge.{name}" for name in ("socket", "key-file", "seed-file")]
    head.start("munged", "--foreground", *files, f"--pid-file={folder}/munge.pid")
    wait_until((folder / "munge.socket").exists, "munge socket")
    head.start("slurmctld", "-D")
    for node in NODES:
        (folder / node).mkdir()
        # Under its own host name, mpirun takes a node for the local one, as on a real cluster.
        head.start("unshare", "--uts", "sh", "-c", f"hostname {node} && exec slurmd -D -N {node}")
    wait_until(lambda: head.run("sinfo", "-ho", "%D %t").split() == ["2", "idle"], "idle nodes")


@contextmanager
def private_slurm():
    require("munged", "slurmctld", "slurmd", "sbatch")
    # Socket paths must be short, and munge wants them open to all.
    with tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp") as name:
        folder = Path(name)
        folder.chmod(0o755)
        settings = (Path(__file__).parent / "slurm.conf.in").read_text()
        (folder / "slurm.conf").write_text(settings.format(folder=folder))
        outer = tcp_environment("lo")
        environment = {key: value for key, value in outer.items() if not key.startswith("SLURM")}
        environment |= {"SLURM_CONF": str(folder / "slurm.conf"), "VADMM": BINARY}
        with Sandbox("head", ADDRESSES, folder, environment) as head:
            try:
                start_daemons(head, folder)
            except AssertionError as failure:
                raise AssertionError((folder / "daemons.log").read_text()) from failure
            yield Cluster(head)
