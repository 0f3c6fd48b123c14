"""The board's line to the plant: JSON, one message a line.

The board runs ahead and collects events, each a list that begins with its time and its kind. It sends them
when it must know something. The plant plays them, and answers with a list, or with the time at which the
power is back if it failed on the way. What the board did after that failure is dropped.
"""

import json
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_INPUT, _OUTPUT = sys.stdin.buffer, sys.stdout.buffer
_flush = getattr(_OUTPUT, "flush", lambda: None)


def receive() -> "Any":
    line = _INPUT.readline()
    if not line:
        raise SystemExit
    return json.loads(line)


def exchange(events: "list[Any]") -> "Any":
    _OUTPUT.write(json.dumps(events).encode() + b"\n")
    _flush()
    return receive()
