"""The power path as a balance of powers, for a plant whose every part passes a power.

That is the paper's node, and simple real ones. Its flows have closed forms, so it is faster than `circuit/`.
"""
