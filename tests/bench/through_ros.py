"""through_ros.py MODEL VIDEO: a frame's round trip to the daemon, directly and through gep-ros."""
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack

import msgpack
import numpy as np
import zmq
from ros import Peer

import gepd

PAUSE = 0.005
model = gepd.Model.load(sys.argv[1])


def timed(send, receive):
    time.sleep(PAUSE)
    began = time.perf_counter()
    send()
    assert receive()
    return (time.perf_counter() - began) * 1e3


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
    peer = Peer()
    stack.callback(peer.close)
    peer.await_node()
    times = {"ZeroMQ alone": [], "through gep-ros": []}
    for frame, row in enumerate(np.load(sys.argv[2]).tolist()):
        stamp = 1 + frame / model.fps
        body = msgpack.packb({"stream": "direct", "time": stamp, "probs": row})
        line = peer.line("probs", ((int(stamp), int(stamp % 1 * 1e9), ""),
                                   list(zip(model.labels, row))))
        times["ZeroMQ alone"].append(timed(lambda: push.send(body), sub.recv_multipart))
        times["through gep-ros"].append(timed(
            lambda: peer.process.stdin.write(line),
            lambda: peer.wait(lambda: len(peer.queue("prediction")) > frame)))

print("| Round trip, ms | median | 99th percentile |\n|---|---|---|")
for name, samples in times.items():
    print(f"| {name} | {np.median(samples):.2f} | {np.percentile(samples, 99):.2f} |")
