"""Pictures, figures and frames, for people and for other software."""
