"""From misfits to a judged model and its grid."""
