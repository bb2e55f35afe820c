"""What the drivers share: ports, checks of settings, signals and text."""
