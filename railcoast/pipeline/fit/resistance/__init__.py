"""The running resistance A + B·v + C·v² of each consist. `model.fit_resistance` is the fit."""
