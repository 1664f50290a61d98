"""Future failures: a model is fitted, and then simulated on the exposure ahead."""
