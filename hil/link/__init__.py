"""The serial connection to a board, or to an interpreter that stands in for one."""
