"""A client for gepd. The asyncio forms are in `gepd.aio`."""

from .connection import Daemon
from .control import Control
from .errors import DaemonError, GepError, StaleDaemon
from .messages import (Current, Episode, Message, Mistake, Next, Parse, Plan, Prediction, Run,
                       Segment, Skip, Span, Status, Step)
from .sender import Detection, Sender
from .subscriber import Subscriber

__all__ = ["Control", "Current", "Daemon", "DaemonError", "Detection", "Episode", "GepError",
           "Message", "Mistake", "Next", "Parse", "Plan", "Prediction", "Run", "Segment", "Sender",
           "Skip", "Span", "StaleDaemon", "Status", "Step", "Subscriber"]
