"""Monte Carlo campaigns: the runner, its stop rules, the results and their file."""
