"""What chance alone gives. Arrays in, arrays out."""

from localdep.null.choice import choose_null
from localdep.null.settings import MIN_ROWS, Settings

__all__ = ["MIN_ROWS", "Settings", "choose_null"]
