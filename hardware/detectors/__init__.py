"""What reads the light, apart from the project's own board."""
