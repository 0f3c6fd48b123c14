"""`emulate`: a whole MicroPython program on a virtual board, coupled to the plant."""
