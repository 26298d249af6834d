"""Centrifugal units at run time: the live operating point, its long trend, and evaluations of historian exports."""
