"""The host's side of the project's board: driver, session, messages and packets."""

from hardware.board.driver import Board

__all__ = ["Board"]
