import http.client
import json
import re
import socket
import subprocess
import time
from urllib.parse import urlsplit

from browser import chromium, resize, script_errors, texts
from conftest import wait_until

import gepd

HOSTILE = "<script>window.hacked=1<\\script>&+%é"
LABEL = "<img src=x onerror=window.hacked=1>"


def get(address, path, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_health_and_metrics_of_two_daemons(new_rig, monitor):
    first, second = new_rig(), new_rig()
    daemon = first.start()
    address = monitor(*first.flags, *second.flags)
    wait_until(lambda: first.daemon.publish not in get(address, "/healthz")[1])
    assert get(address, "/healthz") == (503, f"no heartbeat from {second.daemon.publish}\n")
    second.start()
    wait_until(lambda: get(address, "/healthz") == (200, "ok\n"))
    with gepd.Sender("cam", daemon, on_error=lambda _: None) as sender:
        for probs in [[1, 0, 0]] * 5 + [[1, 0]]:
            sender.send(probs)
        label = f'daemon="{daemon.publish}"'
        wait_until(lambda: f"gep_rejected_total{{{label}}} 1\n" in get(address, "/metrics")[1])
        metrics = get(address, "/metrics")[1]
    for line in (f"gep_frames_total{{{label}}} 5", f"gep_streams{{{label}}} 1",
                 f'gep_rejections_total{{{label},code="wrong_length"}} 1',
                 f'gep_frame_latency_seconds_bucket{{{label},le="+Inf"}} 5',
                 f'gep_frames_total{{daemon="{second.daemon.publish}"}} 0'):
        assert line in metrics.splitlines()
    assert all(re.fullmatch(r"# (HELP|TYPE) \w+ .+|\w+\{.+\} [-+.e\d]+", line)
               for line in metrics.splitlines())


def test_it_is_read_only_and_checks_host_and_origin(rig, monitor):
    address = monitor(*rig.flags, "--allow-host", "Robot.lan")
    own = urlsplit(address).netloc
    assert get(address, "/state", Origin=f"http://{own}")[0] == 200
    assert get(address, "/", Host="robot.lan:8080")[0] == 200
    for headers in ({"Host": "evil.example"}, {"Host": "127.0.0.1.evil.example"},
                    {"Origin": "http://evil.example"}, {"Origin": "null"}):
        assert get(address, "/state", **headers)[0] == 403
    assert get(address, "/state", "POST")[0] == 405
    assert get(address, "/../../etc/passwd")[0] in (403, 404)
    taken = subprocess.run(["gep", "monitor", "--listen", own, *rig.flags], capture_output=True,
                           text=True, timeout=20)
    assert taken.returncode == 1 and "cannot listen" in taken.stderr


def test_a_camera_at_the_wrong_rate_gets_a_banner(rig, monitor):
    daemon = rig.start()
    address = monitor(*rig.flags)
    with chromium() as page, gepd.Sender(HOSTILE, daemon) as sender:
        page.get(address)
        began = time.monotonic()
        for frame in range(30 * 30):
            time.sleep(max(began + frame / 30 - time.monotonic(), 0))
            sender.send([1, 0, 0])
            if frame % 30 == 0 and texts(page, "#warnings li"):
                break
        [banner] = texts(page, "#warnings li")
        assert HOSTILE in banner and "decoded at 5 fps" in banner
        assert not script_errors(page)


def test_200_streams_on_a_phone_beside_a_stalled_browser(rig, monitor):
    daemon = rig.start()
    address = monitor(*rig.flags)
    wait_until(lambda: get(address, "/healthz")[0] == 200)
    senders = [gepd.Sender(f"camera {i}", daemon) for i in range(200)]
    for sender in senders:
        sender.send([1, 0, 0])
    wait_until(lambda: len(json.loads(get(address, "/state")[1])["streams"]) == 200)
    with socket.socket() as stalled, chromium(360, 740) as page:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", urlsplit(address).port))
        stalled.sendall(b"GET /state HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n" * 80)
        page.get(address)
        wait_until(lambda: len(texts(page, "#streams tr.stale")) == 200)
        assert texts(page, "#streams a")[:3] == ["camera 0", "camera 1", "camera 2"]
        wait_until(lambda: senders[7].send([0, 1, 0])
                   and texts(page, "#streams tr.live .chip") == ["b", "c"])
        assert page.execute_script("return document.documentElement.scrollWidth") <= 360
    for sender in senders:
        sender.close()


def test_hostile_names_stay_text_through_restarts(rig, monitor):
    model = f"%labels '{LABEL}' b c\n%fps 5\nS -> '{LABEL}' 'b' 'c'"
    daemon = rig.start(model)
    address = monitor(*rig.flags)
    with chromium() as page, gepd.Sender(HOSTILE, daemon, on_error=lambda _: None) as sender:
        def shows(selector, expected, probs):
            wait_until(lambda: sender.send(probs) and texts(page, selector) == expected)

        page.get(address)
        shows("#streams a", [HOSTILE], [1, 0, 0])
        page.execute_script("document.querySelector('#streams a').click()")
        shows("#now .chip", [LABEL], [1, 0, 0])
        shows("#tree .chip", [LABEL], [1, 0, 0])
        shows("#skipped .chip", ["b"], [0, 0, 1])
        sender.send([-1, 1, 1])
        wait_until(lambda: LABEL in "".join(texts(page, "#errors")))
        assert texts(page, "#name") == [HOSTILE] and not texts(page, "main img, main script")

        rig.kill()
        wait_until(lambda: "no heartbeat" in texts(page, "#daemons")[0]
                   and "stale" in texts(page, "#state")[0])
        rig.start(model)
        shows("#now .chip", ["b"], [0, 1, 0])
        assert "live" in texts(page, "#state")[0]

        monitor.stop()
        wait_until(lambda: texts(page, "#offline:not([hidden])"))
        monitor(*rig.flags, listen=urlsplit(address).netloc)
        shows("#now .chip", ["c"], [0, 0, 1])
        resize(page, 360, 740)
        width = "return document.documentElement.scrollWidth"
        wait_until(lambda: page.execute_script(width) <= 360)
        assert page.execute_script("return window.hacked") is None and not script_errors(page)


def test_an_episode_that_fits_two_goals_is_undecided(rig, monitor):
    daemon = rig.start("%fps 5\nS -> Tea | Coffee\nTea -> 'a' 'b'\nCoffee -> 'a' 'c'")
    address = monitor(*rig.flags)
    wait_until(lambda: get(address, "/healthz")[0] == 200)
    with gepd.Sender("cam", daemon) as sender:
        for _ in range(20):
            sender.send([1, 0, 0])
    with chromium(1000, 800) as page:
        page.get(f"{address}#0/cam")
        wait_until(lambda: "Undecided, incomplete" in "".join(texts(page, "#episodes")))
