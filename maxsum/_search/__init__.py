"""The list of subsolvers, the loop that gives them turns, and the log."""
