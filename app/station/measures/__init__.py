"""Units of measure: from what people write to SI, and from SI to what they read."""
