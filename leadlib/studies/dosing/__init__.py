"""The `dosing` notebook's inputs, analysis and figures."""
