"""Statistics, plots and reports about how regret varies from seed to seed."""
