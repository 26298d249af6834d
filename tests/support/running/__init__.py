"""Running the product, and watching it as its users do."""
