"""Taking measurements. programs.py starts every program, and rundb.py every rundb."""
