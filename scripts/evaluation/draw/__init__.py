"""Tables, plots and reports. tables.py writes every table."""
