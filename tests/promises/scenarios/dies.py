raise ValueError("no sensor")
