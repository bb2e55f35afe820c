"""The page of `spc serve`. It parses requests, calls the library and shows the answers."""
