"""Learn and decode in this process, or talk to gepd. The asyncio forms are in `gepd.aio`."""

from .connection import Daemon
from .control import Control
from .errors import DaemonError, Gap, GepError, LibraryError, StaleDaemon
from .messages import (Candidate, Correction, Current, Episode, Finish, Message, Mistake, Next,
                       Parse, Plan, Prediction, Run, Segment, Skip, Span, Status, Step)
from .model import Model, learn
from .results import Decoding, Evaluation
from .sender import Detection, Sender
from .stream import Stream
from .subscriber import Subscriber

__version__ = "0.1.0"

__all__ = ["Candidate", "Control", "Correction", "Current", "Daemon", "DaemonError", "Decoding",
           "Detection", "Episode", "Evaluation", "Finish", "Gap", "GepError", "LibraryError",
           "Message", "Mistake", "Model", "Next", "Parse", "Plan", "Prediction", "Run", "Segment",
           "Sender", "Skip", "Span", "StaleDaemon", "Status", "Step", "Stream", "Subscriber",
           "learn"]
