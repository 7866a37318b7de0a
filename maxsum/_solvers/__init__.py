"""One solver to a file. All of them maximise; only a `Monitor` speaks the graph's sense."""
