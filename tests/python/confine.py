"""confine.py UNIT COMMAND...: runs a command under the seccomp filters that systemd would make from
a unit file, by the rules of systemd.exec(5)."""

import errno
import functools
import mmap
import os
import resource
import socket
import subprocess
import sys

import seccomp

PROT_WRITE_EXEC = mmap.PROT_WRITE | mmap.PROT_EXEC
LAST_FAMILY = 46


def values(unit, key):
    return [line.partition("=")[2] for line in unit.splitlines() if line.startswith(f"{key}=")]


@functools.cache
def groups():
    listing = subprocess.run(["systemd-analyze", "syscall-filter", "--no-pager"], text=True,
                             capture_output=True, check=True).stdout
    found = {}
    for line in listing.splitlines():
        if line.startswith("@"):
            members = found[line.strip()] = []
        elif line.strip() and not line.strip().startswith("#"):
            members.append(line.strip())
    return found


def expand(names):
    return {call for name in names
            for call in (expand(groups()[name]) if name.startswith("@") else [name])}


def filter_calls(unit):
    allowed = expand(["@default"])
    for line in values(unit, "SystemCallFilter"):
        named = expand(line.lstrip("~").split())
        allowed = allowed - named if line.startswith("~") else allowed | named
    number = values(unit, "SystemCallErrorNumber")
    rules = seccomp.SyscallFilter(seccomp.ERRNO(getattr(errno, number[-1])) if number
                                  else seccomp.KILL_PROCESS)
    for call in allowed:
        if seccomp.resolve_syscall(seccomp.Arch.NATIVE, call) >= 0:
            rules.add_rule(seccomp.ALLOW, call)
    return rules


def filter_arguments(unit):
    rules = seccomp.SyscallFilter(seccomp.ALLOW)
    families = {getattr(socket, name) for line in values(unit, "RestrictAddressFamilies")
                for name in line.split()}
    for family in set(range(LAST_FAMILY)) - families:
        rules.add_rule(seccomp.ERRNO(errno.EAFNOSUPPORT), "socket",
                       seccomp.Arg(0, seccomp.EQ, family))
    refuse = seccomp.ERRNO(errno.EPERM)
    if values(unit, "RestrictRealtime") == ["yes"]:
        for policy in os.SCHED_FIFO, os.SCHED_RR:
            rules.add_rule(refuse, "sched_setscheduler", seccomp.Arg(1, seccomp.EQ, policy))
    if values(unit, "MemoryDenyWriteExecute") == ["yes"]:
        for call, bits in ("mmap", PROT_WRITE_EXEC), ("mprotect", mmap.PROT_EXEC):
            rules.add_rule(refuse, call, seccomp.Arg(2, seccomp.MASKED_EQ, bits, bits))
    if values(unit, "RestrictNamespaces") == ["yes"]:
        rules.add_rule(seccomp.ERRNO(errno.ENOSYS), "clone3")
    return rules


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        text = file.read()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.umask(int(values(text, "UMask")[-1], 8))
    # The second forbids loading another.
    for loaded in [filter_arguments(text), filter_calls(text)]:
        loaded.load()
    os.execv(sys.argv[2], sys.argv[2:])
