"""`make bench`: the speed targets, each a ratio within one run. See docs/performance.md."""
