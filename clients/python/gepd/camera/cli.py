"""gep-camera"""

from __future__ import annotations

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path

from ..connection import Daemon
from ..errors import GepError
from ..model import Model


def _parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--source", default="0", help="a camera's number or a video file (0)")
    shared.add_argument("--fps", type=float, help="if the source does not state its rate")
    shared.add_argument("--output", help="write a .mp4 or .avi file in place of a window")
    parser = argparse.ArgumentParser(prog="gep-camera", description="See gepd on live pictures.")
    commands = parser.add_subparsers(dest="command", required=True)

    teach = commands.add_parser("teach", parents=[shared], help="show each action, and learn them")
    teach.add_argument("folder", type=Path, help="where to save the classifier and the model")
    teach.add_argument("--actions", required=True, help="in their usual order: idle,pour,drink")
    teach.add_argument("--background", help="the one of them that means doing nothing")
    teach.add_argument("--seconds", type=float, default=4, help="to show each (4)")
    teach.add_argument("--pause", type=float, help="to get ready for each (2; 0 for a file)")

    run = commands.add_parser("run", parents=[shared], help="draw predictions on the pictures")
    which = run.add_mutually_exclusive_group(required=True)
    which.add_argument("--taught", type=Path, help="a folder that teach wrote")
    which.add_argument("--onnx", help="your own classifier, with one output for each label")
    run.add_argument("--size", type=int, nargs=2, default=[224, 224], metavar=("WIDTH", "HEIGHT"))
    run.add_argument("--mean", type=float, nargs=3, default=[0, 0, 0], help="of R, G and B, 0 to 1")
    run.add_argument("--std", type=float, nargs=3, default=[1, 1, 1])
    run.add_argument("--model", help="decode with this model, and no daemon")
    run.add_argument("--stream", default="camera")
    for name in ("ingest", "publish", "server-key", "key"):
        run.add_argument(f"--{name}", help="of a daemon that is running")
    return parser


def _execute(given: argparse.Namespace, stack: ExitStack) -> None:
    # Imported here, so that a missing extra gets a plain message.
    from . import classifiers, live, teach, video

    source = stack.enter_context(video.Source(given.source, given.fps))
    screen = stack.enter_context(video.Screen(given.output, source))
    if given.command == "teach":
        actions = [name.strip() for name in given.actions.split(",")]
        pause = given.pause if given.pause is not None else 2 * source.live
        teach.teach(source, screen, actions, given.seconds, pause, given.background, given.folder)
        print(f"Learned. Now try: gep-camera run --taught {given.folder}")
        return
    classify: classifiers.Classifier
    if given.taught:
        classify = classifiers.TaughtClassifier.load(given.taught / teach.CLASSIFIER_FILE)
    else:
        width, height = given.size
        classify = classifiers.OnnxClassifier(given.onnx, (width, height), given.mean, given.std)
    model = given.model or (given.taught and not given.ingest and given.taught / teach.MODEL_FILE)
    if model:
        decode = live.in_this_process(source, Model.load(model))
    else:
        daemon = Daemon(given.ingest or Daemon.ingest, given.publish or Daemon.publish,
                        server_key=given.server_key, key=given.key)
        decode = stack.enter_context(live.through_daemon(source, daemon, given.stream))
    if not given.output and not video.has_display():
        print("There is no display; pass --output to save the pictures.", file=sys.stderr)
    live.run(source, screen, classify, decode)


def main(arguments: list[str] | None = None) -> int:
    given = _parser().parse_args(arguments)
    try:
        with ExitStack() as stack:
            _execute(given, stack)
    except ModuleNotFoundError as cause:
        print(f"gep-camera: {cause}; install the extra gepd[camera]", file=sys.stderr)
        return 1
    except (GepError, OSError, ValueError) as cause:
        print(f"gep-camera: {cause}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        pass
    return 0
