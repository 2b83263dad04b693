"""What users do with a scenario: run, step, validate, sweep, analyse and exchange it."""
