"""The closed forms that policies are built on: the battery's curves and the best action for a frame."""
