"""The `survival` notebook's inputs, analysis and figures."""
