"""From other software's tables and masks to a recording."""
