"""``python -m maxsum``."""

from ._cli import main

main()
