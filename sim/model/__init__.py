"""What planners and policies know of the plant: a nominal model, and the views that are made from it."""
