"""Accuracy, time and memory, measured through the command line. See docs/benchmarks.md."""
