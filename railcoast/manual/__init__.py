"""The pages of the manual that follow from the declarations. `python -m railcoast.manual` writes them."""
