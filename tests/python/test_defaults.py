"""Clients with some endpoints left at their defaults. Run it under tests/system/isolated.sh."""
import os
import signal

import pytest
from conftest import wait_until

import gepd

MODEL = "%labels a b c\n%fps 5\nS -> 'a' 'b' 'c'"
A = [0.98, 0.01, 0.01]


@pytest.fixture
def default(new_rig):
    if not os.environ.get("GEP_ISOLATED"):
        pytest.exit("skipped: it needs a network namespace", returncode=77)
    rig = new_rig()
    rig.flags = []
    return rig


@pytest.mark.parametrize("stalled", [False, True])
def test_another_daemons_heartbeat_is_not_trusted(rig, default, stalled):
    default.start(MODEL)
    rig.start(MODEL)
    daemon = gepd.Daemon(ingest=rig.daemon.ingest)
    with gepd.Sender("cam", daemon, max_age=None) as sender, \
            gepd.Sender("other", daemon, stale_after=2) as idle:
        sender.check(60)
        with pytest.raises(gepd.DaemonError), gepd.Sender("cam", max_age=None) as faulty:
            faulty.send([1])
            faulty.flush(60)
        if stalled:
            default.process.send_signal(signal.SIGSTOP)
            with gepd.Subscriber(None, daemon) as subscriber, pytest.raises(gepd.StaleDaemon):
                subscriber.latest(None)
            assert not idle.stale
        for _ in range(100):
            sender.send(A)
        assert sender.flush(20)
        assert (sender.sent, sender.dropped, sender.unconfirmed) == (100, 0, 0)
    with gepd.Control(rig.daemon, timeout=60) as control:
        wait_until(lambda: control.status().frames == 100)


def test_its_own_daemon_is_still_heard_at_the_default(rig, default):
    default.start(MODEL, "--ingest", rig.daemon.ingest)
    with pytest.raises(gepd.DaemonError, match="length 1"), \
            gepd.Sender("cam", gepd.Daemon(ingest=rig.daemon.ingest), max_age=None) as sender:
        sender.check(60)
        sender.send([1])
        sender.flush(60)
