"""The keys that change what a score means, so that cells which differ in them cannot be ranked."""

SCORE_KEYS = ("frame.length", "radio.payload", "policy.objective")


def incomparable_warning(key: str, has_packets: bool) -> str:
    if key == "policy.objective":
        reason = "they are in different units. Compare `mean_age_s` or `packets_delivered`"
    elif key == "radio.payload":
        reason = (
            "the score counts packets, whatever their size. Compare `packets_delivered` times the payload"
        )
    elif has_packets:
        reason = (
            "a frame scores log2(1 + packets) however long it is, and policy.packets and policy.max_packets "
            "are per frame too. Compare `uptime`, and `packets_delivered` over runs of the same duration"
        )
    else:
        reason = (
            "radio.symbols is per frame, so a shorter frame also means a faster radio. To compare lengths "
            "with one radio, set radio.symbols in proportion to each"
        )
    return f"Scores at different values of {key} cannot be compared: {reason}."
