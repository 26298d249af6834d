"""Centrifugal units in a station file, with their maps, historian exports and studies."""
