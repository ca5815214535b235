"""A real Slurm of one node on loopback, with its own munged and all its files in one folder."""

import getpass
import os
import socket
import subprocess
from contextlib import ExitStack, contextmanager

from mao._model.network import is_loopback
from support.servers import free_port
from support.simulators import wait_until

_CONFIGURATION = """
ClusterName=mao
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName={host} NodeAddr={address} CPUs=8 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=60).stdout


def states(job):
    """Of each task of an array, such as "RUNNING" or "TIMEOUT"."""
    listed = run("squeue", "-h", "--array", "--states=all", "--format=%K %T", "--jobs", job)
    return [line.split()[1] for line in sorted(listed.splitlines())]


@contextmanager
def slurm(folder):
    """SLURM_CONF must name `folder / "slurm.conf"`. Every job is cancelled at the end."""
    host, user = socket.gethostname().partition(".")[0], getpass.getuser()
    address = socket.gethostbyname(host)
    assert is_loopback(address), "Slurm listens on the host name's address, which must be loopback"
    ports = free_port(), free_port()
    (folder / "slurm.conf").write_text(
        _CONFIGURATION.format(host=host, address=address, ports=ports, user=user, folder=folder)
    )
    for name in ("state", "spool"):
        (folder / name).mkdir()
    (folder / "key").touch(0o600)
    (folder / "key").write_bytes(os.urandom(128))

    with ExitStack() as stack:

        def start(*command):
            with (folder / f"{command[0]}.log").open("w") as log:
                daemon = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            stack.callback(daemon.terminate)

        files = [f"--{kind}-file={folder}/{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge", *files)
        wait_until((folder / "munge").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: run("sinfo", "-h", "--format=%T").strip() == "idle")
        try:
            yield
        finally:
            run("scancel", "--user", user)
            wait_until(lambda: not run("squeue", "-h"))
