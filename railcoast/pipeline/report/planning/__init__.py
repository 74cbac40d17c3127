"""The planning page: allowances, who delays whom, and a day on the busiest corridors."""
