"""What can happen within a frame. Events are numbers, because compiled code handles them too."""

NOTHING, FULL, EMPTY, SAGGED, BROWNOUT, RECOVERY, FAILED_BOOT, TRANSMIT = range(8)
