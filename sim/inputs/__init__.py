"""What a run is driven by: the harvest, the air temperature, the channel, and random samples of them."""
