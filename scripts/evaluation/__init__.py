"""Measuring Taurus: comparisons, the paper's figures, the grid, the speed targets and the studies
of the simulator.

  plan/      says what to measure: variants, points, jobs, and the paper's figures at each scale
  store/     keeps what was measured, as JSON files
  judge/     turns stored samples into estimates, ratios and verdicts
  run/       starts rundb and the other programs, and fills the store
  draw/      writes tables, plots and reports
  commands/  reads a command line, and calls the folders above

A folder imports only from those above it, and from the few modules beside this file. draw/ does not
import from run/ either, so every table and plot can be made again from stored results alone.
`make lint-structure` checks these rules.
"""
