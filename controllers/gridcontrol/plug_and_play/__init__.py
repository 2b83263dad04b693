"""Load-frequency control for unlike areas: each is designed alone, and a local test covers every topology."""
