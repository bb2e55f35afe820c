"""Why readings and masks disagree."""
