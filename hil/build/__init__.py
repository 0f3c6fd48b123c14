"""From a planned policy to the files that go on a board."""
