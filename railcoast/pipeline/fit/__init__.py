"""Parameters fitted from the runs."""
