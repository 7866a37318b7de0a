"""What a kernel may ask of an edge, for each kind of potential."""
