"""Hardware in the loop: a board decides each frame, and its actions are checked against the desktop's."""
