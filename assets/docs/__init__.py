"""The pages of the manual that follow from the declarations. `python -m assets.docs` writes them."""
