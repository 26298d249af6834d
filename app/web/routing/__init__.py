"""What routes share: parameters, downloads, errors and the OpenAPI document."""
