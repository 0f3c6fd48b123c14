"""Which columns hold the value and the air temperature, and in which units."""
