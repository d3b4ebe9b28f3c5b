"""through_ros.py MODEL VIDEO: a frame's round trip to the daemon, directly and through gep-ros."""
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing

import msgpack
import numpy as np
import zmq
from ros import Peer

import gepd

PAUSE = 0.005
OUTPUTS = {"current", "next", "prediction"}
model = gepd.Model.load(sys.argv[1])


def compare(push, sub, output):
    """Milliseconds for each frame: directly, and to a peer that reads this one output."""
    direct, through = [], []
    with closing(Peer(without=OUTPUTS - {output})) as peer:
        peer.await_node()
        for frame, row in enumerate(np.load(sys.argv[2]).tolist()):
            stamp = 1 + frame / model.fps
            body = msgpack.packb({"stream": "direct", "time": stamp, "probs": row})
            time.sleep(PAUSE)
            began = time.perf_counter()
            push.send(body)
            sub.recv_multipart()
            direct.append(time.perf_counter() - began)
            time.sleep(PAUSE)
            peer.send("probs", ((int(stamp), int(stamp % 1 * 1e9), ""),
                                list(zip(model.labels, row))))
            peer.take(output)
            through.append(peer.waited)
    return np.array(direct) * 1e3, np.array(through) * 1e3


def spread(times):
    return f"{np.median(times):.2f} / {np.percentile(times, 99):.2f}"


with ExitStack() as stack:
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    flags = [f"--{name}=ipc://{folder}/{name}" for name in ("ingest", "publish", "control")]
    for command in ["gepd", "--model", sys.argv[1]], ["gep-ros"]:
        process = stack.enter_context(subprocess.Popen(
            command + flags, env={**os.environ, "ROS_LOCALHOST_ONLY": "1"}))
        stack.callback(process.terminate)
    context = stack.enter_context(zmq.Context())
    push, sub = (stack.enter_context(context.socket(kind)) for kind in (zmq.PUSH, zmq.SUB))
    sub.rcvtimeo = 5000
    sub.subscribe("prediction/direct/")
    sub.connect(f"ipc://{folder}/publish")
    push.connect(f"ipc://{folder}/ingest")
    print("| Round trip, ms: median / 99th percentile | ZeroMQ alone | through gep-ros | added |\n"
          "|---|---|---|---|")
    for output in "current", "prediction":
        direct, through = compare(push, sub, output)
        print(f"| to `~/{output}` | {spread(direct)} | {spread(through)} "
              f"| {np.median(through) - np.median(direct):.2f} |")
