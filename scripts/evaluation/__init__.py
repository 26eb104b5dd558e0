"""Comparisons and figures, on top of `rundb --json`.

A figure (figures.py) names points (points.py) at the scale of a profile (profiles.py). Points that
share a run form a job (jobs.py), a sweep (sweep.py) does the jobs, and the store (store.py) keeps
what they measured. Plots, claims and reports are made from the store alone.
"""
