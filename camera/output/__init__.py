"""Pictures, figures, exports and frames, for people and for other software."""
