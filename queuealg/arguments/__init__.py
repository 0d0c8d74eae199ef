"""What users pass in, checked and made exact."""
