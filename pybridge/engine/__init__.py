"""Runs FMUs in a supervised process, under a compiled loop. It knows no grid."""
