"""Equation-oriented exergoeconomic modelling."""
