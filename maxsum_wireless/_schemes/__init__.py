"""What a link may choose, and the rates that follow."""
