"""What a planned policy is, and how a user's own is loaded."""
