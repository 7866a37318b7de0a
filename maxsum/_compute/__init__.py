"""How loops are compiled and run, and what each of them may ask of an edge."""
