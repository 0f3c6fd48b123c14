"""Risk: a node through every whole year of a record, within its tolerances; and the size for a given risk."""
