"""The virtual `gc`. The heap is not modelled."""


def collect() -> None:
    pass


enable = disable = collect


def isenabled() -> bool:
    return True


def threshold(*amount: int) -> "int | None":
    return None if amount else -1


def mem_free() -> int:
    return 150000


def mem_alloc() -> int:
    return 50000
