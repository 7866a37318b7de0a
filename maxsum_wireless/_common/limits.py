"""The limits on what users bring. ``docs/limits.md`` has the same list."""

from maxsum import Limit

MEMORY = Limit("MAXSUM_MAX_MEMORY", "bytes of memory")
TEXT = Limit("MAXSUM_MAX_TEXT", "bytes of text", 2**30)
SHEET_CELLS = Limit("MAXSUM_MAX_SHEET_CELLS", "cells", 30_000_000)
DROP_PAIRS = Limit("MAXSUM_MAX_DROP_PAIRS", "pairs", 10**10)
COMBINATIONS = Limit("MAXSUM_MAX_COMBINATIONS", "combinations", 2**20)
CELL_STATES = Limit("MAXSUM_MAX_CELL_STATES", "states", 20_000)
STUDY_POINTS = Limit("MAXSUM_MAX_STUDY_POINTS", "combinations", 10**5)
STUDY_RATES = Limit("MAXSUM_MAX_STUDY_RATES", "rates", 10**9)
MOST_LINKS = 10**7  # the range of a topology's settings

# What things take at the peak of reading or drawing them, in bytes.
LINK_BYTES = 300
PATH_BYTES = 60
FADING_BYTES = 40  # for each path, in each subband or at each antenna
ENTRY_BYTES = 130  # of a matrix of gains
CELL_BYTES = 300  # of a table of text
_TABLE_BYTES = 32  # for an entry, with its rate, its score and their copies
_BAND_BYTES = 24  # for the power on a path in one band, and its copies
ALWAYS_FITS = 10**7  # so that small jobs, which come by the thousand, do not ask the system


def check_memory(needed: float, what: str) -> None:
    """Refuse what would take too many bytes."""
    if needed > ALWAYS_FITS:
        MEMORY.check(needed, what)


def check_tables(links: int, choices: int) -> None:
    """Refuse a model whose tables, one for each link, would take too much memory."""
    if (needed := links * choices**2 * _TABLE_BYTES) > ALWAYS_FITS:
        what = f"lower the links, or the scheme's {choices:,} choices: tables for {links:,} links"
        MEMORY.check(needed, what)


def check_bands(paths: int, bands: int) -> None:
    """Refuse a scheme whose powers, one for each path in each band, would take too much memory."""
    if (needed := paths * bands * _BAND_BYTES) > ALWAYS_FITS:
        MEMORY.check(needed, f"lower the {bands:,} subbands: {paths:,} paths")
