"""The plant: the physics of the simulated hardware, with no files and no policy."""
