"""What users are told beside their results: errors, notes and progress."""
