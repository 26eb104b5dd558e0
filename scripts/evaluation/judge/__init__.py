"""What the stored results show: estimates, ratios, verdicts, and what to try next."""
