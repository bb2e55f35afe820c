"""From the bytes of a file to arrays and tables. Nothing here knows of masks."""
