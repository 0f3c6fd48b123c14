"""Known file formats, and conversion of other containers to CSV."""
