"""What shows the frames: DMDs and screens."""
