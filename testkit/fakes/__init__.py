"""Stand-ins for devices, at the lowest level that each driver talks to."""
