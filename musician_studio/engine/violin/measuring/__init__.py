"""From a recording to the model's parameters."""
