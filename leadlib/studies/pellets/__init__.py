"""The `pellets` notebook's inputs, analysis and figures."""
