"""Tables in text: what a cell says, how lines divide, where the body lies, and its numbers."""
