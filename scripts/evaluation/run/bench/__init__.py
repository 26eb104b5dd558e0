"""The runs behind `make bench`. See docs/performance.md."""
