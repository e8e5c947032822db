"""The results of likelihood fits. Each format gives a `Fitted`, and `roles` makes that an input."""
