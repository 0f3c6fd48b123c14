"""From a table's time columns to intervals on one steady clock."""
