"""The `banding` notebook's inputs, analysis and figures."""
