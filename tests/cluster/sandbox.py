"""Namespaces for test hosts. They reach no other network, and end with their maker."""

import os
import shutil
import subprocess
import time

import pytest

UNSHARE = ["unshare", "--net", "--uts", "--mount", "--pid", "--fork", "--mount-proc"]
SEARCH_PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"


def require(*programs):
    """Skips the test without these programs or the privilege to make namespaces.

    With VADMM_REQUIRE_CLUSTER set, it fails instead.
    """
    give_up = pytest.fail if os.environ.get("VADMM_REQUIRE_CLUSTER") else pytest.skip
    wanted = ("unshare", "nsenter", "ip", "mount", *programs)
    if missing := [name for name in wanted if not shutil.which(name, path=SEARCH_PATH)]:
        give_up(f"not installed: {', '.join(missing)}")
    if subprocess.run([*UNSHARE, "true"], capture_output=True, check=False).returncode:
        give_up("making namespaces needs root")


def wait_until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"no {what} after {seconds} s"
        time.sleep(0.1)
    return value


def tcp_environment(interface):
    """This process's environment, with Open MPI kept to TCP on one interface."""
    return os.environ | {
        "PATH": SEARCH_PATH,
        "OMPI_MCA_btl": "self,tcp",
        "OMPI_MCA_btl_tcp_if_include": interface,
        "OMPI_MCA_oob_tcp_if_include": interface,
    }


class Sandbox:
    """A host with its own name, network, processes and /etc/hosts."""

    def __init__(self, name, addresses, folder, environment):
        self.folder, self.environment, self.started = folder, environment, []
        hosts = folder / f"{name}.hosts"
        known = {"localhost": "127.0.0.1"} | addresses
        hosts.write_text("".join(f"{address} {host}\n" for host, address in known.items()))
        # The first process of the namespace waits for its input to close, and takes the rest along.
        script = 'hostname "$0" && mount --bind "$1" /etc/hosts && ip link set lo up && echo && cat'
        self.holder = subprocess.Popen(
            [*UNSHARE, "bash", "-c", script + "; exit", name, hosts],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
        )
        assert self.holder.stdout.readline(), f"host {name} did not start"
        spaces = f"/proc/{self.holder.pid}/ns"
        self.entry = [
            *("nsenter", f"--target={self.holder.pid}", "--net", "--uts", "--mount"),
            *(f"--pid={spaces}/pid_for_children", f"--wd={folder}"),
        ]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.holder.stdin.close()
        for process in (*self.started, self.holder):
            process.wait(timeout=30)

    def start(self, *command):
        with open(self.folder / "daemons.log", "a") as log:
            options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            process = subprocess.Popen([*self.entry, *command], env=self.environment, **options)
        self.started.append(process)

    def run(self, *command, **variables):
        done = subprocess.run(
            [*self.entry, *map(str, command)],
            env=self.environment | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
        )
        assert done.returncode == 0, f"{command}: exit {done.returncode}: {done.stderr}"
        return done.stdout
