"""The `eagles` notebook's inputs, analysis and figures."""
