"""Numbers and lists as people read them."""

import json
import math
from collections.abc import Sequence
from datetime import date

LONGEST_QUOTE = 120
PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G", 4: "T"}
SPANS = ((2 * 86400.0, 86400.0, "d"), (2 * 3600.0, 3600.0, "h"), (120.0, 60.0, "min"))  # from, size, name


def human(value: float, unit: str) -> str:
    """Three significant figures and an SI prefix: "1.31 kbit/s", "350 J"."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g} {unit}".rstrip()
    digits, _, exponent = f"{value:.2e}".partition("e")  # rounded first, so that 999.7 is 1 k
    thousands, shift = divmod(int(exponent), 3)
    if thousands not in PREFIXES:
        return f"{value:.3g} {unit}".rstrip()
    return f"{float(digits) * 10**shift:.3g} {PREFIXES[thousands]}{unit}".rstrip()


def human_duration(seconds: float) -> str:
    """In the largest unit, up to days, of which there are two: "50 ms", "90 s", "20 min", "210 d"."""
    for least_s, size_s, name in SPANS:
        if least_s <= abs(seconds) < math.inf:
            count = seconds / size_s
            return f"{count:,.0f} {name}" if abs(count) >= 100 else f"{count:.3g} {name}"
    return human(seconds, "s")


def rounded_up(value: float) -> str:
    """A positive number to three significant figures, never less than it is: for a least value."""
    digit = 10 ** (math.floor(math.log10(value)) - 2)
    return f"{math.ceil(round(value / digit, 9)) * digit:.15g}"


def either(words: Sequence[str], joint: str = "or") -> str:
    """A list in a sentence: "a, b or c"."""
    return f" {joint} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def quoted(value: object) -> str:
    """A user's value for a message: as TOML would show it, on one line, and short."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[: LONGEST_QUOTE + 1])
    return text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}..."


def day_text(moment: date) -> str:
    return f"{moment.day} {moment:%b %Y}"
