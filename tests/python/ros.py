"""ROS 2's messages in little-endian CDR, and the Fast DDS peer that carries them."""
import collections
import json
import os
import select
import struct
import subprocess
import time

CLASSES, STRING = "vision_msgs::msg::dds_::Classification_", "std_msgs::msg::dds_::String_"
DIAGNOSTICS = "diagnostic_msgs::msg::dds_::DiagnosticArray_"
DISCOVERY = "rmw_dds_common::msg::dds_::ParticipantEntitiesInfo_"

# A layout is a code of `struct`, `str`, a tuple of layouts, or a list of one for a sequence.
HEADER = ("i", "I", str)
LAYOUTS = {CLASSES: (HEADER, [(str, "d")]), STRING: str,
           DIAGNOSTICS: (HEADER, [("B", str, str, str, [(str, str)])])}
CDR_LE = b"\0\1"


def alignment(code):
    return 1 if code.endswith("s") else struct.calcsize(code)


def encode(layout, value):
    out = bytearray()

    def put(layout, value):
        if layout is str:
            put("I", len(value.encode()) + 1)
            out.extend(value.encode() + b"\0")
        elif isinstance(layout, str):
            out.extend(bytes(-len(out) % alignment(layout)) + struct.pack("<" + layout, value))
        elif isinstance(layout, list):
            put("I", len(value))
            put(tuple(layout * len(value)), value)
        else:
            for pair in zip(layout, value):
                put(*pair)

    put(layout, value)
    return CDR_LE + b"\0\0" + out + bytes(-len(out) % 4)


def decode(layout, sample):
    assert sample[:2] == CDR_LE
    data, at = sample[4:], 0

    def take(layout):
        nonlocal at
        if layout is str:
            return take(f"{take('I')}s")[:-1].decode()
        if isinstance(layout, list):
            return [take(layout[0]) for _ in range(take("I"))]
        if isinstance(layout, tuple):
            return tuple(map(take, layout))
        at += -at % alignment(layout) + struct.calcsize(layout)
        return struct.unpack_from("<" + layout, data, at - struct.calcsize(layout))[0]

    value = take(layout)
    assert len(data) - at < 4
    return value


class Peer:
    """A classifier and an assistant for one node."""

    def __init__(self, node="/gepd", probs="/probs", qos="default", domain=0, without=()):
        assert os.environ.get("GEP_ISOLATED"), "DDS may run only under tests/system/isolated.sh"
        self.topics = {"probs": ("pub", qos, f"rt{probs}", CLASSES),
                       "tell": ("pub", "default", f"rt{node}/tell", STRING),
                       "current": ("sub", qos, f"rt{node}/current", CLASSES),
                       "next": ("sub", qos, f"rt{node}/next", CLASSES),
                       "prediction": ("sub", qos, f"rt{node}/prediction", STRING),
                       "event": ("sub", "default", f"rt{node}/event", STRING),
                       "diagnostics": ("sub", "default", "rt/diagnostics", DIAGNOSTICS),
                       "discovery": ("sub", "latched", "ros_discovery_info", DISCOVERY)}
        for name in without:
            del self.topics[name]
        self.process = subprocess.Popen(["dds-peer", str(domain), *sum(self.topics.values(), ())],
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.lines, self.rest = collections.defaultdict(collections.deque), b""

    def close(self):
        self.process.kill()
        self.process.communicate()

    def wait(self, condition, seconds=15):
        deadline = time.monotonic() + seconds
        while not condition():
            if not select.select([self.process.stdout], [], [],
                                 max(deadline - time.monotonic(), 0))[0]:
                return False
            more = self.process.stdout.read(1 << 16)
            assert more, "the peer has ended"
            *whole, self.rest = (self.rest + more).split(b"\n")
            for line in whole:
                first, _, rest = line.decode().partition(" ")
                self.lines[first].append(rest)
        return True

    def queue(self, name):
        return self.lines[self.topics[name][2]]

    def take(self, name, layout=None):
        """Also sets `waited`: the seconds from the peer's last publishing to this sample."""
        assert self.wait(lambda: self.queue(name)), f"nothing came on {name}"
        digits, seconds = self.queue(name).popleft().split()
        self.waited = float(seconds)
        value = decode(layout or LAYOUTS[self.topics[name][3]], bytes.fromhex(digits))
        return json.loads(value) if isinstance(value, str) else value

    def send(self, name, value):
        _, _, topic, kind = self.topics[name]
        self.process.stdin.write(f"{topic} {encode(LAYOUTS[kind], value).hex()}\n".encode())

    def await_level(self, node, part, level):
        """Returns the message of the first new report that has this level."""
        self.wait(lambda: False, 0)
        self.queue("diagnostics").clear()
        for _ in range(30):
            for found, name, message, _, _ in self.take("diagnostics")[1]:
                if (name, found) == (f"{node}: {part}", level):
                    return message
        raise AssertionError(f"{part} never had the level {level}")

    def await_node(self, node="/gepd", without=()):
        topics = {topic for name, (_, _, topic, _) in self.topics.items()
                  if name not in ("discovery", *without)}
        assert self.wait(lambda: topics <= set(self.lines["matched"]))
        self.await_level(node, "daemon", 0)
