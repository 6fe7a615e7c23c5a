"""Prediction of a correlated signal over a trend, which every method's sigma rests on."""
