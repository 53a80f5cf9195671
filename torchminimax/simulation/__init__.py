"""The ways to run the engine: many runs at once, one run in detail, or step by step."""
