"""Regression models: formulas, designs, solvers and their result tables."""
