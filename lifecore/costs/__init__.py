"""What a claim costs: by failure mode, age, build month and calendar month, with a heavy tail."""
