"""From measurements to a picture: the problem, the methods and the error estimate."""
